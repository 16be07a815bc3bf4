(* The vehicle's side of the cellctl handshake. It needs common.st, and docs/plc.md says how to use it.
   Parsed, but never compiled or run on a PLC. Written by plc/generate.py. *)

TYPE CellVehicleCommand :
STRUCT
    CommandBoot : DINT;
    CommandAction : DINT;
    CommandCarrier : STRING(80);
    CommandSource : STRING(80);
    CommandDestination : STRING(80);
    CommandCheck : DINT;
    CommandId : DINT;
    CommandPath : ARRAY[0..CELL_LAST_NODE] OF STRING(80);
    CommandPickAt : DINT;
    CommandReleased : DINT;
    CommandCutShort : BOOL;
END_STRUCT
END_TYPE

FUNCTION_BLOCK CellVehicle
VAR_INPUT
    FirstCycle : BOOL; (* TRUE in the first cycle after each start of the program *)
    Fault : BOOL;
    InManual : BOOL;
    VehicleName : STRING(80); (* as in cell.toml *)
    NowPlaces : ARRAY[0..0] OF STRING(80); (* The carrier at each place, or an empty string *)
    NowNode : STRING(80); (* The last node reached; empty if it cannot tell *)
    NowReached : DINT; (* How many nodes of the path it has reached *)
    NowBattery : DINT; (* In percent; 100 if it has none *)
    NowCharging : BOOL; (* It is being charged *)
    Done : BOOL; (* TRUE for one cycle, when the job has ended *)
    DoneResult : DINT; (* CELL_OK, or why not *)
END_VAR
VAR_OUTPUT
    Start : BOOL; (* TRUE for one cycle, when Job is new *)
    Busy : BOOL; (* Work on Job only while this is TRUE *)
    Job : CellVehicleCommand;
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
    Places : ARRAY[0..0] OF STRING(80);
    Node : STRING(80);
    Reached : DINT;
    Battery : DINT;
    Charging : BOOL;
    Heartbeat : DINT;
END_VAR
VAR (* Tags that clients read and write *)
    CommandBoot : DINT;
    CommandAction : DINT;
    CommandCarrier : STRING(80);
    CommandSource : STRING(80);
    CommandDestination : STRING(80);
    CommandCheck : DINT;
    CommandId : DINT;
    CommandPath : ARRAY[0..CELL_LAST_NODE] OF STRING(80);
    CommandPickAt : DINT;
    CommandReleased : DINT;
    CommandCutShort : BOOL;
    ControllerId : STRING(80);
    ControllerHeartbeat : DINT;
END_VAR
VAR
    offer : CellVehicleCommand;
    take, ending, changed, picked : BOOL;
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
(* A fault before the pick ends the move, so that another vehicle can take it. *)
picked := Busy AND (picked OR NowPlaces[0] = Job.CommandCarrier);
ending := ending OR (Busy AND Fault AND NOT picked);

(* Is there a whole new command? It is copied first, since the server may be writing meanwhile. *)
take := FALSE;
IF ((CommandId > Accepted AND CommandBoot = Boot) OR (Busy AND CommandId = Job.CommandId))
    AND NOT FirstCycle AND NOT ending THEN
    offer.CommandBoot := CommandBoot;
    offer.CommandAction := CommandAction;
    offer.CommandCarrier := CommandCarrier;
    offer.CommandSource := CommandSource;
    offer.CommandDestination := CommandDestination;
    offer.CommandCheck := CommandCheck;
    offer.CommandId := CommandId;
    offer.CommandPath := CommandPath;
    offer.CommandPickAt := CommandPickAt;
    offer.CommandReleased := CommandReleased;
    offer.CommandCutShort := CommandCutShort;
    crc := 16#FFFFFFFF;
    crc := CellCrcNumber(crc, offer.CommandBoot);
    crc := CellCrcNumber(crc, offer.CommandAction);
    crc := CellCrcText(crc, offer.CommandCarrier);
    crc := CellCrcByte(crc, 0); (* it has no CommandOperation *)
    crc := CellCrcText(crc, offer.CommandSource);
    crc := CellCrcText(crc, offer.CommandDestination);
    crc := CellCrcByte(crc, 0); (* it has no CommandTakeOff *)
    crc := CellCrcByte(crc, 0); (* it has no CommandPutOn *)
    crc := CellCrcByte(crc, 0); (* it has no CommandRemove *)
    crc := CellCrcNumber(crc, offer.CommandId);
    IF offer.CommandPath[0] <> '' THEN
        crc := CellCrcList(crc, offer.CommandPath);
        crc := CellCrcNumber(crc, offer.CommandPickAt);
        crc := CellCrcNumber(crc, offer.CommandReleased);
        crc := CellCrcNumber(crc, SEL(offer.CommandCutShort, 0, 1));
    END_IF;
    take := offer.CommandId > Accepted AND offer.CommandBoot = Boot
        AND offer.CommandCheck = DWORD_TO_DINT((crc XOR 16#FFFFFFFF) AND 16#7FFFFFFF);
    (* On a track, the command in hand comes again with more of its path released. *)
    IF Busy AND offer.CommandId = Job.CommandId
        AND offer.CommandCheck = DWORD_TO_DINT((crc XOR 16#FFFFFFFF) AND 16#7FFFFFFF) THEN
        IF offer.CommandReleased > Job.CommandReleased THEN
            Job.CommandReleased := offer.CommandReleased;
        END_IF;
        Job.CommandCutShort := Job.CommandCutShort OR offer.CommandCutShort;
    END_IF;
END_IF;

(* Can it be started? The program ends a job at once for any reason of its own. *)
IF Busy OR condition <> CELL_UP THEN
    verdict := CELL_NOT_READY;
ELSIF offer.CommandPath[0] <> '' AND NowNode <> '' AND offer.CommandPath[0] <> NowNode THEN
    verdict := CELL_REFUSED;
ELSIF offer.CommandPath[0] <> '' AND (offer.CommandAction = CELL_DRIVE OR offer.CommandAction = CELL_CHARGE) THEN
    verdict := CELL_OK;
ELSIF offer.CommandAction <> CELL_MOVE THEN
    verdict := CELL_REFUSED;
ELSIF offer.CommandCarrier = '' THEN
    verdict := CELL_NO_CARRIER;
ELSIF offer.CommandSource = VehicleName AND offer.CommandCarrier <> NowPlaces[0] THEN
    verdict := CELL_NO_CARRIER;
ELSIF offer.CommandSource <> VehicleName AND NowPlaces[0] <> '' THEN
    verdict := CELL_REFUSED;
ELSE
    verdict := CELL_OK;
END_IF;

(* The status changes in one piece, while Sequence is odd. *)
changed := FirstCycle OR take OR ending OR condition <> Health;
FOR i := 0 TO 0 DO
    changed := changed OR NowPlaces[i] <> Places[i];
END_FOR;
changed := changed OR NowNode <> Node;
changed := changed OR NowReached <> Reached;
changed := changed OR NowBattery <> Battery;
changed := changed OR NowCharging <> Charging;
Start := FALSE;
IF changed THEN
    Sequence := Sequence + 1;
    Health := condition;
    Places := NowPlaces;
    Node := NowNode;
    Reached := NowReached;
    Battery := NowBattery;
    Charging := NowCharging;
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
            Result := SEL(Done, CELL_ABORTED, DoneResult);
        END_IF;
    ELSIF take AND verdict = CELL_OK THEN
        Accepted := offer.CommandId;
        Job := offer;
        Reached := 0; (* the program counts NowReached afresh from Start *)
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
