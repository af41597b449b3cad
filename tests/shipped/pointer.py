"""Simulated mouse and keys for Blender's real window. Each action yields while the window works.

Screenshots are asked for through files in the folder named last on the command line.
"""

import sys
import time
import traceback
from pathlib import Path

import bpy

FOLDER = Path(sys.argv[-1])
ADDON = "bl_ext.user_default.fractal_vapour"
places = {}


def window():
    return bpy.context.window_manager.windows[0]


def area():
    return next(area for area in window().screen.areas if area.type == "VIEW_3D")


def sidebar():
    return next(region for region in area().regions if region.type == "UI")


def job():
    return sys.modules[f"{ADDON}.operators.base"].running()


def press(key, place=None, **held):
    x, y = place or (area().x + 500, area().y + 300)
    window().event_simulate("MOUSEMOVE", "NOTHING", x=x, y=y)
    yield
    for value in ("PRESS", "RELEASE") if key else ():
        window().event_simulate(key, value, x=x, y=y, **held)
    yield


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        yield


def pause(seconds):
    end = time.monotonic() + seconds
    yield from until(lambda: time.monotonic() > end)


def command_at(place):
    """The Python of the button under the pointer, which Ctrl+C copies."""
    bpy.context.window_manager.clipboard = ""
    yield from press("C", place, ctrl=True)
    return bpy.context.window_manager.clipboard


def click(*words, across=0.3):
    """Find a sidebar button by the words in its Python, and click it."""
    yield from pause(0.3)
    region = sidebar()
    column = region.x + int(across * region.width)
    rows = range(region.y + region.height - 40, region.y, -19)
    for place in [*places.get(words, []), *((column, y) for y in rows)]:
        found = yield from command_at(place)
        if all(word in found for word in words):
            places[words] = [place]
            yield from press("LEFTMOUSE", place)
            return place
    raise AssertionError(f"no button for {words}")


def add(label):
    """Open the Add menu, and choose an entry by typing its name."""
    yield from press("A", shift=True)
    yield from pause(0.3)
    x, y = area().x + 500, area().y + 300
    for key, typed in (*((letter.upper(), letter) for letter in label), ("RET", "")):
        window().event_simulate(key, "PRESS", x=x, y=y, **({"unicode": typed} if typed else {}))
        window().event_simulate(key, "RELEASE", x=x, y=y)
        yield from pause(0.1)
    yield from pause(0.5)


def open_tab():
    yield from pause(1)
    for y in range(sidebar().y + sidebar().height - 20, sidebar().y, -25):
        if sidebar().active_panel_category != "Vapour":
            yield from press("LEFTMOUSE", (sidebar().x + sidebar().width - 10, y))


def open_panel(panel):
    """Click up the sidebar from its foot, where the closed panels are, until this one opens. A
    second click closes any other again, whose buttons the next search would press."""
    drawn, side = [], 0  # Two clicks in one place would be a double click.
    panel.append(lambda *_: drawn.append(True))
    area().tag_redraw()
    yield from pause(0.5)
    for y in sorted(2 * [*range(sidebar().y + 10, sidebar().y + sidebar().height, 20)]):
        if drawn:
            return
        yield from press("LEFTMOUSE", (sidebar().x + 60 + 40 * (side := 1 - side), y))
        yield from pause(0.1)
    raise AssertionError(f"{panel.bl_label} did not open")


def shot(name):
    yield from press(None)
    yield from pause(1)
    (FOLDER / f"{name}.shot").touch()
    yield from until(lambda: not (FOLDER / f"{name}.shot").exists())


def settled():
    yield from pause(0.2)
    yield from until(lambda: not job())


def tell(story):
    """Run a story from a timer, and write how it ended."""

    def tick():
        try:
            next(story)
            return 0.01
        except StopIteration:
            (FOLDER / "result").write_text("passed")
        except Exception:
            (FOLDER / "result").write_text(traceback.format_exc())
        return None

    bpy.context.preferences.view.smooth_view = 0
    bpy.context.preferences.view.show_tooltips = False
    bpy.app.timers.register(tick, first_interval=1, persistent=True)
