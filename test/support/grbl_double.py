"""A GRBL controller on a pty, with the protocol's awkward habits. Lengths are in millimetres.

- `ok` means queued, and Idle is still reported for a moment after it.
- The work offset comes only with every tenth report; replies arrive in pieces.
- CR LF is answered twice. G-code is refused while jogging or alarmed.
- Nothing is reported while homing, nor after a limit alarm until a reset.
- A reset switches the outputs off, releases a pending dwell's `ok`, and alarms if moving.
- "arduino" restarts when the port is opened, and reads no line after a jog cancel until `~`.
- "hal" never greets unasked, repeats an error until it gets an empty line, drops unread input on
  a jog cancel, and ignores a hold during a jog.
- An open door switches the outputs off and suspends everything until cycle start. "hal" goes on
  reporting Jog then, and ignores a cancel. With $61=1 it does nothing but show the pin.
- "fluidnc" cuts a jog short at a soft limit, where the others refuse it.
"""

import math
import os
import pty
import re
import tty
from contextlib import suppress

BANNERS = {
    "arduino": "Grbl 1.1h ['$' for help]",
    "hal": "GrblHAL 1.1f ['$' or '$HELP' for help]",
    "fluidnc": "Grbl 3.9 [FluidNC v3.9.1 (wifi) '$' for help]",
}
HOMED = (-1.0, -1.0, -1.0)
BOOT_TIME, HOMING_TIME, START_LAG, BRAKING_TIME = 1.5, 2.0, 0.03, 0.04
RECEIVE_BUFFER, PIECE = 128, 90


class GrblDouble:
    """Time passes only in `step`. `grips` records each change of the gripper's output."""

    def __init__(self, folder, kind="arduino", offset=(-5.0, -5.0, -200.0), homing=True):
        # Each switching of a digital output: its number, whether it is on, where and when.
        self.digital = []
        self.port, self.kind, self.offset, self.homing = str(folder / "tty"), kind, offset, homing
        self.reports_work_position = self.inches = self.jammed = self.mute = False
        self.finds_switches, self.soft_limit = True, math.inf
        self.pins, self.x_rate = "", 48_000
        self.laser_mode = self.ignores_door = self.garbles_ok = False
        self.boot_time = BOOT_TIME
        self.machine = [0.0, 0.0, 0.0]
        self.lines, self.grips, self.resets, self.homings = [], [], 0, 0
        self.time, self.asked_at = 0.0, []
        self.output, self._out, self._move = False, b"", None
        self._restart("Alarm" if homing else "Idle")
        self.plug_in()

    def plug_in(self):
        self._master, slave = pty.openpty()
        tty.setraw(slave)
        os.set_blocking(self._master, False)
        os.symlink(os.ttyname(slave), self.port)
        os.close(slave)
        self.opened, self._out = False, b""

    def unplug(self):
        if self._master is not None:
            os.close(self._master)
            os.unlink(self.port)
        self._master, self._move = None, None
        self._restart("Alarm" if self.homing else "Idle")

    @property
    def work(self):
        return tuple(m - o for m, o in zip(self.machine, self.offset, strict=True))

    @property
    def moving(self):
        return (self._move is not None and not self._suspended) or self.state == "Home"

    def say(self, line):
        if line == "ok" and self.garbles_ok:
            line, self.garbles_ok = "k", False
        self._out += line.encode("latin-1") + b"\r\n"

    def hit_limit(self):
        self.state, self._move, self._stunned = "Alarm", None, True
        self.say("ALARM:1")
        self.say("[MSG:Reset to continue]")

    def feed_hold(self):
        if self.state == "Jog" and self.kind != "hal":
            self._cancel()
        elif self.state == "Idle":
            self.state = "Hold:0"
        elif self.state == "Run":
            self.state = "Hold:1"
            self._cancel()

    def open_door(self):
        self.pins = "D"
        if not self.ignores_door:
            self._switch(False)
            self._suspended = True
            if self.kind != "hal":
                self._move = None
            self.state = "Jog" if self._move else "Door:1"

    def shut_door_and_start(self):
        self.pins, self._suspended = "", False
        self.state = "Idle" if self.state == "Door:1" else self.state

    def run_foreign_job(self, target):
        self.state, self._move = "Run", (target, 20.0)

    def reset(self):
        self.resets += 1
        if self._dwell is not None:
            self.say("ok")
        was_moving = self.moving or self._move is not None
        if was_moving:
            self.say("ALARM:6" if self.state == "Home" else "ALARM:3")
        self._restart("Alarm" if was_moving or self.state == "Alarm" else "Idle")
        self._greet()

    def step(self, seconds):
        self.time += seconds
        if self._master is None:
            return
        received = self._read()
        if self._booted_at is not None:
            assert not received, "spoken to in the bootloader"
            if self.time >= self._booted_at:
                self._booted_at, self._out = None, b"\xf0\x00"
                self._greet()
        self._advance(seconds)
        for byte in received:
            self._receive(bytes([byte]))
        self._execute_lines()
        if self.opened:
            piece, self._out = self._out[:PIECE], self._out[PIECE:]
            with suppress(OSError):
                os.write(self._master, b"" if self.mute else piece)

    def _read(self):
        try:
            received = os.read(self._master, 4096)
        except BlockingIOError:
            received = b""
        except OSError:
            self.opened = False
            return b""
        if not self.opened and self.kind == "arduino":
            self._restart("Alarm" if self.homing else "Idle")
            self.machine, self._booted_at = [0.0, 0.0, 0.0], self.time + self.boot_time
        self.opened = True
        return received

    def _restart(self, state):
        self._switch(False)
        self.state, self._input, self._stunned = state, b"", False
        self._move = self._dwell = self._booted_at = self._halts_at = self._last_error = None
        self._reports, self._held_job, self._spindle = 3, False, False
        self._deaf = self._suspended = False

    def _greet(self):
        self.say("")
        self.say(BANNERS[self.kind])
        if self.state == "Alarm":
            self.say("[MSG:'$H'|'$X' to unlock]")

    def _switch(self, on):
        if on != self.output:
            self.grips.append((on, self.work, self.moving))
        self.output = on

    def _cancel(self):
        self._halts_at = self._halts_at or self.time + BRAKING_TIME

    def _receive(self, byte):
        if byte == b"\x18":
            self.reset()
        elif self._stunned or self.state == "Home":
            return
        elif byte == b"?":
            self._report()
        elif byte == b"!":
            self.feed_hold()
        elif byte == b"~":
            assert not self._held_job, "resumed somebody else's job"
            self.state = "Idle" if self.state == "Hold:0" else self.state
            self._deaf = False
        elif byte == b"\x85":
            self._input = b"" if self.kind == "hal" else self._input
            if self.state == "Jog" and not self._suspended:
                self._deaf = self.kind == "arduino"
                self._cancel()
        else:
            self._input += byte
            assert len(self._input) <= RECEIVE_BUFFER, "receive buffer overrun"

    def _report(self):
        def numbers(values):
            return ",".join(f"{v / 25.4:.4f}" if self.inches else f"{v:.3f}" for v in values)

        self.asked_at.append(self.time)
        name, position = (
            ("WPos", self.work) if self.reports_work_position else ("MPos", self.machine)
        )
        self._reports += 1
        offset = "" if self._reports % 10 else f"|WCO:{numbers(self.offset)}"
        pins = f"|Pn:{self.pins}" if self.pins else ""
        self.say(f"<{self.state}|{name}:{numbers(position)}|FS:0,0{pins}{offset}>")

    def _advance(self, seconds):
        if self.state == "Home" and self.time >= self._homed_at:
            if self.finds_switches:
                self.state, self.machine = "Idle", list(HOMED)
                self.say("ok")
            else:
                self.state = "Alarm"
                self.say("ALARM:9")
                self.reset()
        if self._suspended:
            return
        if self._move is None or (self.state == "Idle" and self.time < self._starts_at):
            return
        self.state = "Jog" if self.state == "Idle" else self.state
        target, speed = self._move
        left = math.dist(self.machine, target)
        share = 0 if self.jammed else min(speed * seconds / left, 1) if left else 1
        self.machine = [m + share * (t - m) for m, t in zip(self.machine, target, strict=True)]
        if share == 1 or (self._halts_at and self.time >= self._halts_at):
            self._held_job = self.state == "Hold:1"
            self.state = "Hold:0" if self._held_job else "Idle"
            self._move = self._halts_at = None

    def _execute_lines(self):
        if self._suspended:
            return
        while not (self._stunned or self._deaf or self.state.startswith(("Hold", "Home"))):
            if self._dwell is not None:
                if self.moving:
                    self._dwell_from = self.time
                if self.time < self._dwell_from + self._dwell:
                    return
                self._dwell = None
                self.say("ok")
            if not (match := re.match(rb"([^\r\n]*)[\r\n]", self._input)):
                return
            self._input = self._input[match.end() :]
            self.lines.append(line := match[1].decode())
            if reply := self._execute(line.upper().replace(" ", "")):
                self._last_error = reply if reply != "ok" and self.kind == "hal" else None
                self.say(reply)

    def _execute(self, line):
        if len(line) > 79:
            return "error:11"
        if not line:
            return "ok"
        if line.startswith("$"):
            return self._system(line)
        if self.state in ("Alarm", "Jog"):
            return "error:9"
        if self._last_error:
            return self._last_error
        if dwell := re.fullmatch(r"G4P([\d.]+)", line):
            self._dwell, self._dwell_from = float(dwell[1]), self.time
            return None
        if digital := re.fullmatch(r"M6([45])P(\d+)", line):
            if self.kind == "arduino":
                return "error:20"
            self.digital.append((int(digital[2]), digital[1] == "4", self.work, self.time))
            return "ok"
        if line in ("M8", "M9", "M3S1000", "M5"):
            self._switch(line in ("M8", "M3S1000"))
            self._spindle = line in ("M3S1000", "M5")
            return "ok"
        return "ok" if re.fullmatch(r"(G21|G54|G90|G94)+", line) else "error:20"

    def _system(self, line):
        if line == "$$":
            for setting in (
                "$10=1",
                f"$13={self.inches:d}",
                f"$22={self.homing:d}",
                f"$32={self.laser_mode:d}",
                f"$110={self.x_rate:.3f}",
            ):
                self.say(setting)
        elif line == "$G":
            on = "M3 M9 T0 F0 S1000" if self._spindle else "M5 M8 T0 F0 S0"
            self.say(f"[GC:G0 G54 G17 G21 G90 G94 {on if self.output else 'M5 M9 T0 F0 S0'}]")
        elif line == "$H":
            if not self.homing:
                return "error:5"
            self.state, self._homed_at = "Home", self.time + HOMING_TIME
            self.homings += 1
            return None
        elif jog := re.fullmatch(r"\$J=G21G90X([-\d.]+)Y([-\d.]+)Z([-\d.]+)F([\d.]+)", line):
            *work, feed = map(float, jog.groups())
            if self.state != "Idle" or self.moving:
                return "error:8"
            if max(work) > self.soft_limit and self.kind != "fluidnc":
                return "error:15"
            work = [min(value, self.soft_limit) for value in work]
            target = [w + o for w, o in zip(work, self.offset, strict=True)]
            self._move, self._starts_at = (target, feed / 60), self.time + START_LAG
        else:
            return "error:3"
        return "ok"
