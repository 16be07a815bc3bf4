(* What every device's block needs. docs/plc.md says how to use it.
   Parsed, but never compiled or run on a PLC. *)

VAR_GLOBAL CONSTANT
    (* Lists have one entry more than this. Size them for the largest magazine, fixture or tray. *)
    CELL_LAST_ENTRY : INT := 59;
    (* The same for the arrays that hold a command's tasks. *)
    CELL_LAST_ROW : INT := 31;
    (* The same for a vehicle's path on a track, which may pass a node more than once. *)
    CELL_LAST_NODE : INT := 255;
    (* The most tray docks at one station. *)
    CELL_DOCKS : INT := 7;

    CELL_UP : DINT := 1;
    CELL_DOWN : DINT := 2;
    CELL_MANUAL : DINT := 3;

    CELL_MOVE : DINT := 1;
    CELL_RUN : DINT := 2;
    CELL_LOAD : DINT := 3;
    CELL_RETOOL : DINT := 4;
    CELL_DRIVE : DINT := 5;
    CELL_CHARGE : DINT := 6;

    CELL_OK : DINT := 0;
    CELL_NOT_READY : DINT := 1;
    CELL_NO_CARRIER : DINT := 2;
    CELL_PLACE_TAKEN : DINT := 3;
    CELL_NO_CUTTERS : DINT := 4;
    CELL_REFUSED : DINT := 5;
    CELL_ABORTED : DINT := 6;
    CELL_NOT_LOADED : DINT := 7;
    CELL_NO_CASTINGS : DINT := 8;
END_VAR

(* Each function adds something to a CRC-32, in the form that CommandCheck asks for. *)

FUNCTION CellCrcByte : DWORD
VAR_INPUT
    crc : DWORD;
    octet : BYTE;
END_VAR
VAR
    i : INT;
END_VAR
crc := crc XOR BYTE_TO_DWORD(octet);
FOR i := 1 TO 8 DO
    IF (crc AND 16#1) <> 0 THEN
        crc := SHR(crc, 1) XOR 16#EDB88320;
    ELSE
        crc := SHR(crc, 1);
    END_IF;
END_FOR;
CellCrcByte := crc;
END_FUNCTION

FUNCTION CellCrcNumber : DWORD
VAR_INPUT
    crc : DWORD;
    number : DINT;
END_VAR
VAR
    i : INT;
END_VAR
FOR i := 0 TO 3 DO
    crc := CellCrcByte(crc, DWORD_TO_BYTE(SHR(DINT_TO_DWORD(number), 8 * i) AND 16#FF));
END_FOR;
CellCrcNumber := crc;
END_FUNCTION

FUNCTION CellCrcText : DWORD
VAR_INPUT
    crc : DWORD;
    text : STRING(80);
END_VAR
VAR
    i : INT;
END_VAR
FOR i := 0 TO LEN(text) - 1 DO
    (* Makers differ here: this takes text[i] to be a BYTE, counted from 0. *)
    crc := CellCrcByte(crc, text[i]);
END_FOR;
CellCrcText := CellCrcByte(crc, 0);
END_FUNCTION

FUNCTION CellCrcList : DWORD
VAR_INPUT
    crc : DWORD;
END_VAR
VAR_IN_OUT
    entries : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
END_VAR
VAR
    i : INT;
END_VAR
FOR i := 0 TO CELL_LAST_ENTRY DO
    IF entries[i] <> '' THEN
        crc := CellCrcText(crc, entries[i]);
    END_IF;
END_FOR;
CellCrcList := CellCrcByte(crc, 0);
END_FUNCTION
