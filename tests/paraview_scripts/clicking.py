"""Drives the GUI with real keys and real clicks, which xdotool sends through the X server.

The GUI handles those only while no script runs. So each action here is a generator that yields
whenever it waits, and `play` resumes it from a timer.
"""

import subprocess
import time

from paraview import servermanager, simple

TICK_MILLISECONDS, RETRY_SECONDS, PATIENCE_SECONDS = 50, 3, 60
SCREEN = 1400, 900
PROBES = [(1100, 700), (560, 700)]  # Within the right view, and within the lower left one.
REACH = 4  # Half the side of the rectangle that is dragged around a dot, in pixels.


def play(actions, view, finish):
    """Returns at once. In the end it calls `finish` with what `actions` returned or raised."""

    def resume(*_):
        if not actions.gi_running:  # ParaView also handles timers while it shows progress.
            try:
                next(actions)
            except StopIteration as stop:
                finish(stop.value)
            except Exception as error:
                finish(error)

    view.GetInteractor().AddObserver("TimerEvent", resume)
    view.GetInteractor().CreateRepeatingTimer(TICK_MILLISECONDS)


def xdotool(*words):
    command = ["xdotool", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=20).stdout.strip()


def until(condition, action=lambda: None):
    """Waits for the condition. The action is repeated, since a busy GUI may drop a shortcut."""
    deadline, next_try = time.monotonic() + PATIENCE_SECONDS, 0
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"the GUI did not react: {condition}")
        if time.monotonic() > next_try:
            action()
            next_try = time.monotonic() + RETRY_SECONDS
        yield


def main_window():
    return xdotool("search", "--onlyvisible", "--limit", 1, "--name", "^ParaView [0-9]")


def press(keys):
    """Xvfb has no window manager that would give the window its focus."""
    xdotool("windowfocus", main_window(), "key", keys)


def fill_the_screen():
    yield from until(main_window)
    xdotool("windowmove", main_window(), 0, 0, "windowsize", main_window(), *SCREEN)


def add(label, source=None, **properties):
    """Picks a source or a filter in Quick Launch, and presses Apply. Returns its proxy."""
    before, window = set(simple.GetSources()), main_window()
    simple.SetActiveSource(source)
    xdotool("windowfocus", window)
    yield from until(lambda: xdotool("getwindowfocus") != window, lambda: press("ctrl+space"))
    xdotool("type", "--delay", 0, f"{label}\r")
    yield from until(lambda: set(simple.GetSources()) - before)
    made = simple.GetActiveSource()
    simple.SetProperties(made, **properties)
    yield from until(lambda: views_that_show(made), lambda: press("alt+a"))
    return made


def shown_in(view):
    """The name and the port of each output that the view shows."""
    inputs = [r.Input for r in view.Representations if hasattr(r, "Input") and r.Visibility]
    return [[name_of(each), each.Port] for each in inputs]


def name_of(source):
    return servermanager.ProxyManager().GetProxyName("sources", source.SMProxy)


def views_that_show(source):
    return [view for view in simple.GetViews() if name_of(source) in dict(shown_in(view))]


def corner_on_screen(view):
    """The screen position of the view's lower left corner, found from where it sees the mouse."""
    interactor = view.GetInteractor()
    for x, y in PROBES * 50:
        corners = []
        for step in 0, 3:
            xdotool("mousemove", x + step, y + step)
            yield from range(2)
            seen = interactor.GetEventPosition()
            corners.append((x + step - seen[0], y + step + seen[1]))
        if corners[0] == corners[1]:
            return corners[0]
    raise TimeoutError("the view never saw the mouse")


def place_on_screen(chart, birth, death):
    left, bottom = yield from corner_on_screen(chart)
    simple.Render(chart)

    def pixels(axis, coordinate, value):
        axis = chart.GetClientSideObject().GetChart().GetAxis(axis)
        start, end = axis.GetPoint1()[coordinate], axis.GetPoint2()[coordinate]
        share = (value - axis.GetMinimum()) / (axis.GetMaximum() - axis.GetMinimum())
        return round(start + share * (end - start))

    return left + pixels(1, 0, birth), bottom - pixels(0, 1, death)


def selections():
    """The selection of each filter's Plot that has one, by the filter's name."""
    filters = [each for each in simple.GetSources().values() if each.GetXMLName()[:4] == "DDMS"]
    found = {name_of(each): each.SMProxy.GetSelectionInput(2) for each in filters}
    return {name: selection for name, selection in found.items() if selection}


def select_dot(chart, birth, death):
    """Presses S, for the rectangle selection, and drags around the dot."""
    simple.SetActiveView(chart)
    x, y = yield from place_on_screen(chart, birth, death)
    before = selections()

    def drag():
        xdotool("mousemove", x - REACH, y - REACH)
        press("s")
        xdotool("mousedown", 1, "mousemove", x + REACH, y + REACH, "mouseup", 1)

    yield from until(lambda: selections() not in ({}, before), drag)
