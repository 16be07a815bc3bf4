(* The machine's side of the cellctl handshake. It needs common.st, and docs/plc.md says how to use it.
   Parsed, but never compiled or run on a PLC. Written by plc/generate.py. *)

TYPE CellMachineCommand :
STRUCT
    CommandBoot : DINT;
    CommandAction : DINT;
    CommandCarrier : STRING(80);
    CommandOperation : STRING(80);
    CommandTakeOff : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    CommandPutOn : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    CommandCheck : DINT;
    CommandId : DINT;
    CommandTasks : DINT;
    TaskFace : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskPart : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
    TaskSetup : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskQuantity : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskOperation : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
    TaskProgram : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
END_STRUCT
END_TYPE

FUNCTION_BLOCK CellMachine
VAR_INPUT
    FirstCycle : BOOL; (* TRUE in the first cycle after each start of the program *)
    Fault : BOOL;
    InManual : BOOL;
    NowPlaces : ARRAY[0..2] OF STRING(80); (* The carrier at each place, or an empty string *)
    NowMagazine : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80); (* The usable cutters *)
    NowLives : DINT; (* How many cutters' lives are listed *)
    NowLifeCutter : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80); (* The cutter, named as in Magazine *)
    NowLifeSeconds : ARRAY[0..CELL_LAST_ENTRY] OF DINT; (* The cutting that it can still do *)
    Done : BOOL; (* TRUE for one cycle, when the job has ended *)
    DoneResult : DINT; (* CELL_OK, or why not *)
END_VAR
VAR_OUTPUT
    Start : BOOL; (* TRUE for one cycle, when Job is new *)
    Busy : BOOL; (* Work on Job only while this is TRUE *)
    Job : CellMachineCommand;
    ControllerGone : BOOL;
END_VAR
VAR RETAIN (* A tag, which clients read *)
    Boot : DINT;
END_VAR
VAR (* Tags that clients read *)
    Sequence : DINT;
    Health : DINT;
    Accepted : DINT;
    Finished : DINT;
    Result : DINT;
    Places : ARRAY[0..2] OF STRING(80);
    Magazine : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    Lives : DINT;
    LifeCutter : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    LifeSeconds : ARRAY[0..CELL_LAST_ENTRY] OF DINT;
    Heartbeat : DINT;
END_VAR
VAR (* Tags that clients read and write *)
    CommandBoot : DINT;
    CommandAction : DINT;
    CommandCarrier : STRING(80);
    CommandOperation : STRING(80);
    CommandTakeOff : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    CommandPutOn : ARRAY[0..CELL_LAST_ENTRY] OF STRING(80);
    CommandCheck : DINT;
    CommandId : DINT;
    CommandTasks : DINT;
    TaskFace : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskPart : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
    TaskSetup : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskQuantity : ARRAY[0..CELL_LAST_ROW] OF DINT;
    TaskOperation : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
    TaskProgram : ARRAY[0..CELL_LAST_ROW] OF STRING(80);
    ControllerId : STRING(80);
    ControllerHeartbeat : DINT;
END_VAR
VAR
    offer : CellMachineCommand;
    take, ending, changed : BOOL;
    condition, verdict, heard : DINT;
    crc : DWORD;
    i : INT;
    tick, silence : TON;
END_VAR

(* Watching each other *)
tick(IN := NOT tick.Q, PT := T#400MS);
IF tick.Q THEN
    Heartbeat := (Heartbeat + 1) MOD 32768;
END_IF;
silence(IN := ControllerHeartbeat = heard, PT := T#10S);
heard := ControllerHeartbeat;
ControllerGone := silence.Q OR ControllerId = '';

IF Fault THEN
    condition := CELL_DOWN;
ELSIF InManual THEN
    condition := CELL_MANUAL;
ELSE
    condition := CELL_UP;
END_IF;

ending := Busy AND Done;

(* Is there a whole new command? It is copied first, since the server may be writing meanwhile. *)
take := FALSE;
IF CommandId > Accepted AND CommandBoot = Boot AND NOT FirstCycle AND NOT ending THEN
    offer.CommandBoot := CommandBoot;
    offer.CommandAction := CommandAction;
    offer.CommandCarrier := CommandCarrier;
    offer.CommandOperation := CommandOperation;
    offer.CommandTakeOff := CommandTakeOff;
    offer.CommandPutOn := CommandPutOn;
    offer.CommandCheck := CommandCheck;
    offer.CommandId := CommandId;
    offer.CommandTasks := CommandTasks;
    offer.TaskFace := TaskFace;
    offer.TaskPart := TaskPart;
    offer.TaskSetup := TaskSetup;
    offer.TaskQuantity := TaskQuantity;
    offer.TaskOperation := TaskOperation;
    offer.TaskProgram := TaskProgram;
    crc := 16#FFFFFFFF;
    crc := CellCrcNumber(crc, offer.CommandBoot);
    crc := CellCrcNumber(crc, offer.CommandAction);
    crc := CellCrcText(crc, offer.CommandCarrier);
    crc := CellCrcText(crc, offer.CommandOperation);
    crc := CellCrcByte(crc, 0); (* it has no CommandSource *)
    crc := CellCrcByte(crc, 0); (* it has no CommandDestination *)
    crc := CellCrcList(crc, offer.CommandTakeOff);
    crc := CellCrcList(crc, offer.CommandPutOn);
    crc := CellCrcByte(crc, 0); (* it has no CommandRemove *)
    crc := CellCrcNumber(crc, offer.CommandId);
    IF offer.CommandTasks <> 0 THEN
        crc := CellCrcNumber(crc, offer.CommandTasks);
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcNumber(crc, offer.TaskFace[i]);
            END_IF;
        END_FOR;
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcText(crc, offer.TaskPart[i]);
            END_IF;
        END_FOR;
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcNumber(crc, offer.TaskSetup[i]);
            END_IF;
        END_FOR;
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcNumber(crc, offer.TaskQuantity[i]);
            END_IF;
        END_FOR;
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcText(crc, offer.TaskOperation[i]);
            END_IF;
        END_FOR;
        FOR i := 0 TO CELL_LAST_ROW DO
            IF offer.CommandTasks > i THEN
                crc := CellCrcText(crc, offer.TaskProgram[i]);
            END_IF;
        END_FOR;
    END_IF;
    take := offer.CommandId > Accepted AND offer.CommandBoot = Boot
        AND offer.CommandCheck = DWORD_TO_DINT((crc XOR 16#FFFFFFFF) AND 16#7FFFFFFF);
END_IF;

(* Can it be started? The program ends a job at once for any reason of its own. *)
IF Busy OR condition <> CELL_UP THEN
    verdict := CELL_NOT_READY;
ELSIF offer.CommandAction = CELL_RETOOL THEN
    verdict := CELL_OK;
ELSIF offer.CommandAction <> CELL_RUN THEN
    verdict := CELL_REFUSED;
ELSIF offer.CommandCarrier = '' THEN
    verdict := CELL_NO_CARRIER;
ELSIF offer.CommandCarrier <> NowPlaces[0] AND offer.CommandCarrier <> NowPlaces[1] THEN
    verdict := CELL_NO_CARRIER;
ELSIF NowPlaces[1] <> '' AND NowPlaces[1] <> offer.CommandCarrier THEN
    verdict := CELL_PLACE_TAKEN;
ELSE
    verdict := CELL_OK;
END_IF;

(* The status changes in one piece, while Sequence is odd. *)
changed := FirstCycle OR take OR ending OR condition <> Health;
FOR i := 0 TO 2 DO
    changed := changed OR NowPlaces[i] <> Places[i];
END_FOR;
FOR i := 0 TO CELL_LAST_ENTRY DO
    changed := changed OR NowMagazine[i] <> Magazine[i];
END_FOR;
changed := changed OR NowLives <> Lives;
FOR i := 0 TO CELL_LAST_ENTRY DO
    changed := changed OR NowLifeCutter[i] <> LifeCutter[i];
END_FOR;
FOR i := 0 TO CELL_LAST_ENTRY DO
    changed := changed OR NowLifeSeconds[i] <> LifeSeconds[i];
END_FOR;
Start := FALSE;
IF changed THEN
    Sequence := Sequence + 1;
    Health := condition;
    Places := NowPlaces;
    Magazine := NowMagazine;
    Lives := NowLives;
    LifeCutter := NowLifeCutter;
    LifeSeconds := NowLifeSeconds;
    IF FirstCycle THEN (* it forgets its command *)
        Boot := Boot + 1;
        Busy := FALSE;
        Accepted := 0;
        Finished := 0;
        Result := CELL_OK;
    ELSIF ending THEN
        Busy := FALSE;
        IF Job.CommandId = Accepted THEN (* or a later command has been refused meanwhile *)
            Finished := Accepted;
            Result := DoneResult;
        END_IF;
    ELSIF take AND verdict = CELL_OK THEN
        Accepted := offer.CommandId;
        Job := offer;
        Start := TRUE;
        Busy := TRUE;
    ELSIF take THEN
        Accepted := offer.CommandId;
        Finished := Accepted;
        Result := verdict;
    END_IF;
    Sequence := (Sequence + 1) MOD 32768;
END_IF;
END_FUNCTION_BLOCK
