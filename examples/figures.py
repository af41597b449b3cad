"""Loading, and staging, the figures of the vapour examples."""

import uuid
from pathlib import Path

import bpy
import studio
from mathutils import Matrix, Vector

MESHES = Path(__file__).resolve().parents[2] / "shared" / "data" / "meshes"
SKY, NIGHT = (0.1, 0.25, 0.62), (0.006, 0.008, 0.014)


def load(name: str, turn: float = 0) -> bpy.types.Object:
    """A sample mesh as one object, 2 units long, centred, and turned about Z.

    Without the sample meshes, Blender's monkey stands in.
    """
    path = MESHES / f"{name}.obj"
    if path.exists():
        bpy.ops.wm.obj_import(filepath=str(path), use_split_objects=False)
    else:
        bpy.ops.mesh.primitive_monkey_add()
    obj = bpy.context.object
    obj.data.transform(Matrix.Rotation(turn, 4, "Z") @ obj.matrix_world)
    obj.matrix_world = Matrix()
    axes = list(zip(*(vertex.co for vertex in obj.data.vertices), strict=True))
    low, high = Vector(map(min, axes)), Vector(map(max, axes))
    obj.data.transform(Matrix.Scale(2 / max(high - low), 4) @ Matrix.Translation(-(low + high) / 2))
    return obj


def stage(background: studio.Triple, distance: float = 5.2, height: float = 0.0) -> None:
    """An empty scene with a camera in front and a sun above."""
    studio.start(background)
    studio.camera((0, -distance, height + 0.5), (0, 0, height))
    studio.sun((0.55, -0.35, 0.75), {SKY: 5, NIGHT: 9}.get(tuple(background), 3))
    if background == SKY:
        studio.over_land()
    bpy.context.scene.view_settings.view_transform = "Standard"


def tile(size: tuple[int, int]) -> Path:
    """Render the scene to a scratch file."""
    return studio.render(Path(bpy.app.tempdir, f"{uuid.uuid4()}.png"), size, 12)


def sheet(name: str, tiles: list, columns: int) -> None:
    """Join equal pictures, or their files, into one of the gallery."""
    from PIL import Image  # The demo runs without it.

    pictures = [Image.open(item) if isinstance(item, Path) else item for item in tiles]
    width, height = pictures[0].size
    whole = Image.new("RGB", (width * columns, height * -(-len(pictures) // columns)))
    for index, picture in enumerate(pictures):
        whole.paste(picture, (index % columns * width, index // columns * height))
    whole.save(studio.IMAGES / name, quality=88)
