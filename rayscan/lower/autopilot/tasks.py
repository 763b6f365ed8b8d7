"""The agent's tasks, as dialogues with ArduCopter."""

import math
from collections.abc import Callable

from rayscan.common.messages import Order
from rayscan.common.mission import Item, Op, build_mission, settings_items
from rayscan.common.modes import Mode
from rayscan.common.sortie import Route, Vertex
from rayscan.lower.autopilot import preflight
from rayscan.lower.autopilot.dialogue import Dialogue, Refused
from rayscan.lower.autopilot.parameters import Parameters, names_for, other_spellings
from rayscan.lower.autopilot.vehicle import mavlink
from rayscan.lower.signals import Continue, Disarm, Done, Fly, Launch, Load, Switch, Task

_STOPPED_MPS, _STOPS_WITHIN_S = 0.5, 10.0


def read_parameters(dialogue: Dialogue) -> Parameters:
    firmware = dialogue.firmware()
    if firmware < preflight.OLDEST_FIRMWARE:
        raise Refused("ArduCopter {}.{}.{} is too old: install 4.6 or later".format(*firmware))
    found = dialogue.read_parameters(names_for(firmware))
    return Parameters(found | dialogue.read_parameters(other_spellings(found)))


class Tasks:
    """Runs them one at a time, on a thread that may block."""

    def __init__(self, camera_problems: Callable[[], list[str]], *, triggers_camera: bool) -> None:
        self._camera_problems = camera_problems
        self._triggers_camera = triggers_camera
        self._gimbal: bool | None = None

    def run(self, task: Task, dialogue: Dialogue) -> Done:
        try:
            match task:
                case Load(order):
                    return self._load(order, dialogue)
                case Launch(_, latest_s):
                    _launch(dialogue, latest_s)
                case Disarm():
                    dialogue.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, modes={Mode.GUIDED})
                case Switch(mode, ours):
                    _switch(dialogue, mode, ours)
                case Continue(bound):
                    self._continue(dialogue, bound)
                case Fly(route):
                    self._fly(dialogue, route)
        except Refused as refusal:
            return Done((str(refusal),))
        return Done()

    def _load(self, order: Order, dialogue: Dialogue) -> Done:
        values = read_parameters(dialogue)
        self._gimbal = bool(values["MNT1_TYPE"])
        warnings = (*preflight.warnings(values), *preflight.order_warnings(values, order))
        problems = (
            *preflight.problems(values, triggers_camera=self._triggers_camera),
            *preflight.order_problems(values, order),
            *self._camera_problems(),
        )
        if problems:
            return Done(problems, warnings)
        # The last sortie's fence may be why it cannot arm, so the new one goes first.
        if fence := _fence(order):
            dialogue.upload(fence, mavlink.MAV_MISSION_TYPE_FENCE)
        if dialogue.state.mode != Mode.GUIDED and not dialogue.state.armed:
            # The checks ask for a position only in a mode that needs one, and run once a second.
            dialogue.switch(Mode.GUIDED, {dialogue.state.mode or 0})
            dialogue.pause(2.2)
        if failures := dialogue.prearm_failures():
            return Done(tuple(failures), warnings)
        for name, value in preflight.settings(values, order).items():
            if not math.isclose(values[name], value, abs_tol=1e-3):
                spelling = values.spelling(name)
                dialogue.set_parameter(
                    spelling.name, round(value * spelling.per_unit, 0 if spelling.per_unit > 1 else 2)
                )
        dialogue.upload(build_mission(order.sortie.route), mavlink.MAV_MISSION_TYPE_MISSION)
        _rewind(dialogue, None)
        return Done(tuple(dialogue.prearm_failures()), warnings, preflight.reserve_pct(values))

    def _continue(self, dialogue: Dialogue, bound: Vertex) -> None:
        """Leaving AUTO resets the gimbal, and entering it resets the speed."""
        gimbal = self._has_gimbal(dialogue)
        dialogue.switch(Mode.AUTO, {Mode.BRAKE})
        for item in settings_items(bound):
            if gimbal or item.op != Op.GIMBAL:
                unused = (math.nan, math.nan) if item.op == Op.GIMBAL else item.params[2:]  # its rates
                dialogue.command(item.op, *item.params[:2], *unused, modes={Mode.AUTO})

    def _fly(self, dialogue: Dialogue, route: Route) -> None:
        dialogue.upload(build_mission(route, airborne=True), mavlink.MAV_MISSION_TYPE_MISSION)
        _rewind(dialogue, {Mode.BRAKE})
        self._continue(dialogue, route[1])

    def _has_gimbal(self, dialogue: Dialogue) -> bool:
        if self._gimbal is None:  # the agent was restarted in flight
            self._gimbal = bool(dialogue.read_parameters(["MNT1_TYPE"]).get("MNT1_TYPE"))
        return self._gimbal


def _launch(dialogue: Dialogue, latest_s: float) -> None:
    def step(command: int, *params: float, modes: set[int]) -> None:
        if dialogue.clock_s > latest_s:
            raise Refused("the launch took so long that its airspace may no longer be free")
        dialogue.command(command, *params, modes=modes)

    step(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1, modes={Mode.GUIDED})
    step(mavlink.MAV_CMD_MISSION_START, modes={Mode.GUIDED, Mode.AUTO})
    if not dialogue.wait(lambda: dialogue.state.armed and dialogue.state.mode == Mode.AUTO, 2.0):
        raise Refused("the autopilot did not start the mission")


def _switch(dialogue: Dialogue, mode: Mode, ours: tuple[int, ...]) -> None:
    def stopped() -> bool:
        now = dialogue.state.sensed
        return now is not None and math.hypot(now.east_mps, now.north_mps, now.up_mps) < _STOPPED_MPS

    dialogue.switch(mode, ours)
    if mode is Mode.BRAKE:
        dialogue.wait(stopped, _STOPS_WITHIN_S)


def _rewind(dialogue: Dialogue, modes: set[int] | None) -> None:
    """Make the mission start from its first item, and wait until the stream no longer shows the old one."""
    dialogue.command(mavlink.MAV_CMD_DO_SET_MISSION_CURRENT, 1, modes=modes)
    dialogue.pause(0.5)


def _fence(order: Order) -> list[Item]:
    return [
        Item(op, (len(ring), 0.0, 0.0, 0.0), position)
        for op, rings in ((Op.KEEP_IN, order.fences_in), (Op.KEEP_OUT, order.fences_out))
        for ring in rings
        for position in ring
    ]
