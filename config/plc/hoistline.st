(* hoistline's function blocks, in IEC 61131-3 Structured Text. docs/plc.md explains them.

   `hoistline plc-table LINE --format st` writes the program that calls them. The plant's drives, sensors and
   interlocks are wired up there, so this file needs no change. It is no safety program: the plant's own
   interlocks overrule every output.

   The table's CSV export says what each field means. -2000000000 stands for "no value". *)

TYPE
  HL_PlcHeader : STRUCT
    magic : DINT; layout : DINT; clock : DINT; pace : DINT;
    session : INT; linked : INT; simulated : INT;
  END_STRUCT;

  HL_BridgeHeader : STRUCT
    session : INT; heartbeat : INT; pace : DINT; controller : INT;
  END_STRUCT;

  HL_Command : STRUCT
    seq : INT; check : INT; kind : INT; after : INT; load : DINT; start : DINT; latest : DINT;
    (* A hoist's: *)
    source : INT; target : INT; from_position : DINT; to_position : DINT;
    lift_ms : DINT; drip_ms : DINT; run_ms : DINT; lower_ms : DINT;
    (* A station's: *)
    step_no : INT; until_done : INT; min_ms : DINT; max_ms : DINT; planned_ms : DINT;
    setpoint_1 : DINT; setpoint_2 : DINT; setpoint_3 : DINT; setpoint_4 : DINT;
    setpoint_5 : DINT; setpoint_6 : DINT; setpoint_7 : DINT; setpoint_8 : DINT;
  END_STRUCT;

  HL_State : STRUCT
    check : INT; taken : INT; mode : INT; fault_code : INT; sensor : INT;
    seq : INT; result : INT; reason : INT; began : DINT; ended : DINT;
    prev_seq : INT; prev_result : INT; prev_reason : INT; prev_began : DINT; prev_ended : DINT;
    down_from : DINT := -2000000000; down_until : DINT := -2000000000;
    (* A hoist's: *)
    timed_seq : INT; lift_ms : DINT; run_ms : DINT; lower_ms : DINT; position : DINT;
    (* A station's: *)
    measured_1 : DINT; measured_2 : DINT; measured_3 : DINT; measured_4 : DINT;
    measured_5 : DINT; measured_6 : DINT; measured_7 : DINT; measured_8 : DINT;
  END_STRUCT;
END_TYPE

(* The milliseconds between two readings of the clock, which starts again at 1000000000. *)
FUNCTION HL_Since : DINT
  VAR_INPUT later, earlier : DINT; END_VAR
  HL_Since := later - earlier;
  IF HL_Since >= 500000000 THEN HL_Since := HL_Since - 1000000000; END_IF;
  IF HL_Since < -500000000 THEN HL_Since := HL_Since + 1000000000; END_IF;
END_FUNCTION

(* A DINT as two Modbus registers, and back. *)
FUNCTION HL_High : WORD
  VAR_INPUT n : DINT; END_VAR
  HL_High := DWORD_TO_WORD(SHR(DINT_TO_DWORD(n), 16));
END_FUNCTION

FUNCTION HL_Low : WORD
  VAR_INPUT n : DINT; END_VAR
  HL_Low := DWORD_TO_WORD(DINT_TO_DWORD(n) AND 16#FFFF);
END_FUNCTION

FUNCTION HL_Join : DINT
  VAR_INPUT high, low : WORD; END_VAR
  HL_Join := DWORD_TO_DINT(SHL(WORD_TO_DWORD(high), 16) OR WORD_TO_DWORD(low));
END_FUNCTION

(* Folds four values into a checksum, the last first. A block is folded from its end. *)
FUNCTION HL_Fold : DINT
  VAR_INPUT total, a, b, c, d : DINT; END_VAR
  HL_Fold := (total * 251 + d MOD 32749 + 32749) MOD 32749;
  HL_Fold := (HL_Fold * 251 + c MOD 32749 + 32749) MOD 32749;
  HL_Fold := (HL_Fold * 251 + b MOD 32749 + 32749) MOD 32749;
  HL_Fold := (HL_Fold * 251 + a MOD 32749 + 32749) MOD 32749;
END_FUNCTION

(* Whether the table holds the next command, whole, and from the bridge's present session. *)
FUNCTION HL_IsNew : BOOL
  VAR_INPUT plc : HL_PlcHeader; c : HL_Command; taken : INT; is_hoist : BOOL; END_VAR
  VAR n : DINT; END_VAR
  HL_IsNew := FALSE;
  IF plc.linked = 1 AND c.seq = taken MOD 32767 + 1 THEN
    IF is_hoist THEN
      n := HL_Fold(0, c.lift_ms, c.drip_ms, c.run_ms, c.lower_ms);
      n := HL_Fold(n, INT_TO_DINT(c.source), INT_TO_DINT(c.target), c.from_position, c.to_position);
    ELSE
      n := HL_Fold(0, c.setpoint_8, 0, 0, 0);
      n := HL_Fold(n, c.setpoint_4, c.setpoint_5, c.setpoint_6, c.setpoint_7);
      n := HL_Fold(n, c.planned_ms, c.setpoint_1, c.setpoint_2, c.setpoint_3);
      n := HL_Fold(n, INT_TO_DINT(c.step_no), INT_TO_DINT(c.until_done), c.min_ms, c.max_ms);
    END_IF;
    n := HL_Fold(n, INT_TO_DINT(c.after), c.load, c.start, c.latest);
    n := HL_Fold(n, plc.layout, INT_TO_DINT(plc.session), INT_TO_DINT(c.seq), INT_TO_DINT(c.kind));
    HL_IsNew := n = INT_TO_DINT(c.check);
  END_IF;
END_FUNCTION

FUNCTION HL_StateCheck : INT
  VAR_INPUT s : HL_State; END_VAR
  VAR n : DINT; END_VAR
  n := HL_Fold(0, INT_TO_DINT(s.timed_seq), s.lift_ms, s.run_ms, s.lower_ms);
  n := HL_Fold(n, s.prev_began, s.prev_ended, s.down_from, s.down_until);
  n := HL_Fold(n, s.ended, INT_TO_DINT(s.prev_seq), INT_TO_DINT(s.prev_result), INT_TO_DINT(s.prev_reason));
  n := HL_Fold(n, INT_TO_DINT(s.seq), INT_TO_DINT(s.result), INT_TO_DINT(s.reason), s.began);
  n := HL_Fold(n, INT_TO_DINT(s.taken), INT_TO_DINT(s.mode), INT_TO_DINT(s.fault_code), INT_TO_DINT(s.sensor));
  HL_StateCheck := DINT_TO_INT(n);
END_FUNCTION

(* The state with a new latest command, which runs, or has failed unbegun if there is a reason. *)
FUNCTION HL_Begin : HL_State
  VAR_INPUT state : HL_State; seq, reason : INT; clock : DINT; END_VAR
  VAR s : HL_State; END_VAR
  s := state;
  s.prev_seq := s.seq; s.prev_result := s.result; s.prev_reason := s.reason;
  s.prev_began := s.began; s.prev_ended := s.ended;
  s.seq := seq; s.reason := reason;
  IF reason = 0 THEN
    s.result := 1; s.began := clock; s.ended := -2000000000;
  ELSE
    s.result := 3; s.began := -2000000000; s.ended := clock;
  END_IF;
  HL_Begin := s;
END_FUNCTION

(* The state with its latest command completed, or failed if there is a reason. *)
FUNCTION HL_End : HL_State
  VAR_INPUT state : HL_State; reason : INT; clock : DINT; END_VAR
  VAR s : HL_State; END_VAR
  s := state;
  s.result := SEL(reason = 0, INT#3, INT#2); s.reason := reason; s.ended := clock;
  HL_End := s;
END_FUNCTION

(* The clock, the session and the heartbeats. Call it once a scan, before the other blocks. *)
FUNCTION_BLOCK HL_Link
  VAR_INPUT
    first_scan : BOOL;
    cycle_ms : DINT;   (* Since the last call. *)
    layout : DINT;
    simulated : BOOL;  (* No real equipment is wired up, so the clock may follow fast time. *)
  END_VAR
  VAR_IN_OUT plc : HL_PlcHeader; bridge : HL_BridgeHeader; END_VAR
  VAR beat : INT; silent_ms : DINT; END_VAR
  VAR CONSTANT HEARTBEAT_TIMEOUT_MS : DINT := 3000; END_VAR

  IF first_scan THEN
    bridge.session := 0; beat := bridge.heartbeat; silent_ms := HEARTBEAT_TIMEOUT_MS; plc.pace := 1000;
  END_IF;
  silent_ms := MIN(silent_ms + cycle_ms, HEARTBEAT_TIMEOUT_MS);
  IF bridge.heartbeat <> beat THEN beat := bridge.heartbeat; silent_ms := 0; END_IF;
  plc.magic := 16#484C0001;
  plc.layout := layout;
  plc.session := bridge.session;
  plc.linked := SEL(plc.session <> 0 AND silent_ms < HEARTBEAT_TIMEOUT_MS, INT#0, INT#1);
  plc.simulated := SEL(simulated, INT#0, INT#1);
  plc.clock := (plc.clock + cycle_ms * plc.pace / 1000) MOD 1000000000;
  IF simulated AND plc.linked = 1 THEN plc.pace := LIMIT(1000, bridge.pace, 10000000); END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK HL_Hoist
  VAR_INPUT
    plc : HL_PlcHeader;
    cmd : HL_Command;
    manual : BOOL;
    fault_code : INT;         (* 0 while there is no fault. *)
    position : DINT;
    tolerance : DINT;         (* How far from from_position the hoist may stand. *)
    hook_loaded : BOOL;
    source_occupied : BOOL;   (* The station `upcoming.source` holds a load. *)
    way_clear : BOOL;         (* Interlock: no hoist is within the clearance ahead. *)
    target_free : BOOL;       (* Interlock: the station `job.target` can take the load. *)
    lift_done, run_done, lower_done : BOOL;  (* The drives' answers to the three outputs. *)
  END_VAR
  VAR_OUTPUT
    upcoming : HL_Command;    (* The command that waits, if its kind is not 0. *)
    job : HL_Command;         (* The command that runs. *)
    lift : BOOL;              (* Take the load from job.source, and raise it. *)
    run : BOOL;               (* Drive to job.to_position, in job.run_ms. Stop when this goes off. *)
    lower : BOOL;             (* Set the load down in job.target. *)
  END_VAR
  VAR_IN_OUT state : HL_State; END_VAR
  VAR
    session, phase, reason : INT; phase_began, blocked_since, lift_ms, run_ms : DINT; ready, fresh, blocked : BOOL;
  END_VAR
  VAR CONSTANT
    IDLE : INT := 0; LIFTING : INT := 1; DRIPPING : INT := 2; RUNNING : INT := 3; WAITING : INT := 4;
    LOWERING : INT := 5; FINISHED : INT := 6;
    WITHDRAW : INT := 0; TRAVEL : INT := 1; TRANSFER : INT := 2; PUT_DOWN : INT := 3;
    R_EXPIRED : INT := 1; R_POSITION : INT := 2; R_NO_LOAD : INT := 3; R_INTERLOCK : INT := 4;
    R_FAULT : INT := 5; R_NOT_READY : INT := 6; R_FLUSHED : INT := 7; R_REBOOT : INT := 8; R_REFUSED : INT := 10;
    INTERLOCK_WAIT_MS : DINT := 10000;
  END_VAR

  ready := NOT manual AND fault_code = 0;
  IF plc.session <> session THEN session := plc.session; upcoming.kind := WITHDRAW; END_IF;
  fresh := HL_IsNew(plc, cmd, state.taken, TRUE);
  IF fresh THEN upcoming := cmd; state.taken := cmd.seq; END_IF;

  (* The running move. A drive's answer counts only while its output is on. *)
  CASE phase OF
    1: (* LIFTING *)
       IF lift AND lift_done THEN
         lift_ms := HL_Since(plc.clock, phase_began); phase := DRIPPING; phase_began := plc.clock;
       END_IF;
    2: (* DRIPPING *)
       IF HL_Since(plc.clock, phase_began) >= job.drip_ms
          AND HL_Since(plc.clock, state.began) >= job.lift_ms + job.drip_ms THEN
         phase := RUNNING; phase_began := plc.clock;
       END_IF;
    3: (* RUNNING *)
       IF run AND run_done THEN
         run_ms := HL_Since(plc.clock, phase_began); phase := SEL(job.kind = TRAVEL, WAITING, FINISHED);
       END_IF;
    4: (* WAITING *)
       IF target_free AND HL_Since(plc.clock, state.began) >= job.lift_ms + job.drip_ms + job.run_ms THEN
         phase := LOWERING; phase_began := plc.clock;
       END_IF;
    5: (* LOWERING *)
       IF lower AND lower_done THEN phase := FINISHED; END_IF;
  END_CASE;
  IF NOT blocked THEN blocked_since := plc.clock; END_IF;
  blocked := (phase = RUNNING AND NOT way_clear) OR (phase = WAITING AND NOT target_free);
  IF phase <> IDLE THEN
    reason := 0;
    IF plc.session = 0 THEN reason := R_REBOOT;
    ELSIF NOT ready THEN reason := R_FAULT;
    ELSIF blocked AND HL_Since(plc.clock, blocked_since) >= INTERLOCK_WAIT_MS THEN reason := R_INTERLOCK;
    END_IF;
    IF phase = FINISHED THEN
      reason := 0;
      state.timed_seq := job.seq; state.lift_ms := lift_ms; state.run_ms := run_ms;
      state.lower_ms := SEL(job.kind = TRAVEL, HL_Since(plc.clock, phase_began), DINT#0);
    END_IF;
    IF phase = FINISHED OR reason <> 0 THEN
      state := HL_End(state, reason, plc.clock); phase := IDLE; blocked := FALSE;
    END_IF;

  (* The waiting move. Each step takes a scan, so that the inputs are about the command that the outputs show. *)
  ELSIF upcoming.kind <> WITHDRAW AND NOT fresh THEN
    reason := -1;  (* Go on waiting. *)
    IF upcoming.after = state.seq AND state.result = 3 THEN reason := R_FLUSHED;
    ELSIF NOT ready THEN reason := R_NOT_READY;
    ELSIF upcoming.kind < TRAVEL OR upcoming.kind > PUT_DOWN THEN reason := R_REFUSED;
    ELSIF HL_Since(plc.clock, upcoming.start) >= 0 THEN
      IF upcoming.from_position <> -2000000000 AND ABS(position - upcoming.from_position) > tolerance THEN
        reason := R_POSITION;
      ELSIF upcoming.kind = PUT_DOWN AND NOT hook_loaded THEN reason := R_NO_LOAD;
      ELSIF upcoming.kind = TRANSFER AND (hook_loaded OR NOT source_occupied) THEN
        IF HL_Since(plc.clock, upcoming.latest) > 0 THEN reason := R_NO_LOAD; END_IF;
      ELSIF HL_Since(plc.clock, upcoming.latest) > 0 THEN reason := R_EXPIRED;
      ELSE reason := 0;
      END_IF;
    END_IF;
    IF reason = 0 THEN
      job := upcoming; phase := SEL(job.kind = TRANSFER, DRIPPING, LIFTING); phase_began := plc.clock; lift_ms := 0;
    END_IF;
    IF reason >= 0 THEN state := HL_Begin(state, upcoming.seq, reason, plc.clock); upcoming.kind := WITHDRAW; END_IF;
  END_IF;

  lift := phase = LIFTING;
  run := phase = RUNNING AND way_clear;
  lower := phase = LOWERING;
  state.mode := SEL(fault_code <> 0, SEL(manual, INT#1, INT#3), INT#2);
  state.fault_code := fault_code;
  state.sensor := SEL(hook_loaded, INT#0, INT#1);
  state.position := position;
  state.check := HL_StateCheck(state);
END_FUNCTION_BLOCK

FUNCTION_BLOCK HL_Station
  VAR_INPUT
    plc : HL_PlcHeader;
    cmd : HL_Command;
    manual : BOOL;            (* Taken out of automatic. Not the line file's `manual`. *)
    fault_code : INT;
    has_sensor, occupied : BOOL;
    loaded, unloaded, done : BOOL;  (* Buttons or signals. Each counts as it goes on, while it is asked for. *)
  END_VAR
  VAR_OUTPUT
    job : HL_Command;         (* The last command that began, with the load's number and the setpoints. *)
    load_now : BOOL;          (* Put the load in, or call a person. Answer with `loaded`. *)
    treating : BOOL;          (* Apply the setpoints. With job.until_done = 1, answer with `done`. *)
    unload_now : BOOL;        (* Take the load off, or call a person. Answer with `unloaded`. *)
    overdue : BOOL;           (* The soak has passed job.max_ms: switch the rectifier off. *)
  END_VAR
  VAR_IN_OUT state : HL_State; END_VAR
  VAR upcoming : HL_Command; session, reason : INT; was_loaded, was_unloaded, was_done, answer, ready, present : BOOL; END_VAR
  VAR CONSTANT
    WITHDRAW : INT := 0; K_LOAD : INT := 4; TREAT : INT := 5; UNLOAD : INT := 6; REST : INT := 7;
    R_EXPIRED : INT := 1; R_NOT_READY : INT := 6; R_REBOOT : INT := 8; R_REFUSED : INT := 10; R_REPLACED : INT := 11;
  END_VAR

  ready := NOT manual AND fault_code = 0;
  present := occupied OR NOT has_sensor;
  IF plc.session <> session THEN
    session := plc.session; upcoming.kind := WITHDRAW;
    IF state.result = 1 THEN state := HL_End(state, R_REBOOT, plc.clock); END_IF;
  END_IF;
  IF HL_IsNew(plc, cmd, state.taken, FALSE) THEN upcoming := cmd; state.taken := cmd.seq; END_IF;

  (* A button that is stuck, or a signal left from the last load, is no answer. *)
  answer := (load_now AND loaded AND NOT was_loaded) OR (unload_now AND unloaded AND NOT was_unloaded)
            OR (treating AND job.until_done = 1 AND done AND NOT was_done);
  was_loaded := loaded; was_unloaded := unloaded; was_done := done;
  IF state.result = 1 AND answer THEN state := HL_End(state, 0, plc.clock); END_IF;

  IF upcoming.kind = TREAT AND NOT present THEN
    upcoming.start := plc.clock;  (* The soak counts from the load's arrival. *)
  ELSIF upcoming.kind <> WITHDRAW AND HL_Since(plc.clock, upcoming.start) >= 0 THEN
    IF state.result = 1 THEN state := HL_End(state, R_REPLACED, plc.clock); END_IF;
    reason := 0;
    IF upcoming.kind < K_LOAD OR upcoming.kind > REST THEN reason := R_REFUSED;
    ELSIF upcoming.kind = K_LOAD AND NOT ready THEN reason := R_NOT_READY;
    ELSIF upcoming.latest <> -2000000000 THEN
      IF HL_Since(plc.clock, upcoming.latest) > 0 THEN reason := R_EXPIRED; END_IF;
    END_IF;
    IF upcoming.kind <> REST THEN state := HL_Begin(state, upcoming.seq, reason, plc.clock); job := upcoming; END_IF;
    upcoming.kind := WITHDRAW;
  END_IF;

  load_now := state.result = 1 AND job.kind = K_LOAD;
  treating := state.result = 1 AND job.kind = TREAT AND present;
  unload_now := state.result = 1 AND job.kind = UNLOAD;
  overdue := treating AND job.max_ms >= 0 AND HL_Since(plc.clock, job.start) > job.max_ms;
  state.mode := SEL(fault_code <> 0, SEL(manual, INT#1, INT#3), INT#2);
  state.fault_code := fault_code;
  state.sensor := SEL(has_sensor, INT#2, SEL(occupied, INT#0, INT#1));
  state.check := HL_StateCheck(state);
END_FUNCTION_BLOCK
