"""Paints a person with depth, who turns, talks and breathes, in front of a room."""

import math

import cv2
import numpy as np

from rppg_dl.synth.traces.noise import drift
from rppg_dl.synth.video.behaviour import behave
from rppg_dl.synth.video.drawing import Canvas
from rppg_dl.synth.video.head import EYES, MOUTH, make_head
from rppg_dl.synth.video.motion import stream
from rppg_dl.synth.video.scene import Scene
from rppg_dl.synth.video.shading import Shading, relief
from rppg_dl.synth.video.surroundings import TORSO_TOP, hold_card, room, torso
from rppg_dl.traces import Array

_CLEAR = (0, 0, 0, 1)
"""A layer has four channels: its colour times its cover, and how much of what is behind it shows."""
_MESH_PX = 24  # points to a face width at which the head's shape is solved
_INVERSE = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP


class SolidPainter:
    """Lays the head over the shoulders and those over the room."""

    def __init__(self, scene: Scene, person: int) -> None:
        self._scene, self._behaviour = scene, behave(scene)
        rng, face_px, (width, height) = stream(person, "body"), scene.face_px, scene.size
        # Layers are a little coarser than the frame, so that a shift never blurs all their pixels in step.
        head = make_head(person, scene.skin_tone, 0.91 * face_px)
        self._canvas, self._head = head.canvas, _layer(head.rgb, head.cover)
        self._shading = Shading(scene, head, self._behaviour, person)
        self._expressions = _Expressions(head.canvas, self._head, rest=rng.uniform(0, 0.6))
        self._mesh = Canvas((-1.2, -1.4, 1.2, 1.1), _MESH_PX)
        self._shape = self._proportions(rng)
        self._stretch = np.array([rng.choice([-1, 1]) * rng.uniform(0.93, 1.05), rng.uniform(0.95, 1.1)])
        self._reach = _reach(head.canvas, head.cover)

        below = (height - scene.face_centre[1]) / face_px
        self._body = Canvas((-2, TORSO_TOP, 2, 1.5 * below + 0.6), 0.93 * face_px)
        rgb, cover, skin = torso(rng, self._body, head.skin_rgb)
        self._torso = _layer(rgb, cover)
        self._neck = cv2.boundingRect((skin > 0.01).astype(np.uint8))
        flush = np.append(0.5 * self._shading.blood_rgb, 0).astype(np.float32)
        self._neck_flush = _part(self._torso * skin[..., None], self._neck) * flush
        self._neck_at_rest = _part(self._torso, self._neck).copy()
        across, down = width / face_px / 2 + 0.3, height / face_px / 2 + 0.3
        self._room = room(rng, Canvas((-across, -down, across, down), face_px))
        self._room_share = rng.uniform(0.5, 1.2)
        self._passing = drift(stream(scene.seed, "room"), scene.times_s, 1.2) * scene.background_change

    def paint(self, index: int, shift: Array, light_change: float) -> Array:
        """The frame's light as float32 RGB, seen by a camera that has moved the picture by `shift` pixels.

        `light_change` is about to be applied to all of it, but reaches the room more or less strongly.
        """
        rows, columns = self._room.shape[:2]
        middle = (columns - 1) / 2 - shift[0], (rows - 1) / 2 - shift[1]
        image: Array = cv2.getRectSubPix(self._room, self._scene.size, middle)
        if not self._scene.photograph:
            image *= float(1 + (self._room_share - 1) * light_change + self._passing[index])
        origin = np.add(self._scene.face_centre, shift)
        self._paint_torso(image, index, origin)
        self._paint_head(image, index, origin)
        hold_card(image, self._scene, index / self._scene.fps)
        return image

    def _paint_torso(self, image: Array, index: int, origin: Array) -> None:
        behaviour, body = self._behaviour, self._body
        face_px = self._scene.face_px * behaviour.scale[index]
        x, y = origin + self._scene.face_px * behaviour.shoulders[index]
        top = max(int(y + TORSO_TOP * face_px), 0)
        if top >= len(image):
            return
        volume = self._shading.volume[index]
        _part(self._torso, self._neck)[:] = cv2.scaleAdd(self._neck_flush, volume, self._neck_at_rest)
        step, lean = body.face_px / face_px, 0.01 + 0.15 * behaviour.angles[index, 2]
        turn = step * np.array([[1, lean], [-lean, 1]])
        start = turn @ (0.5 - x, top + 0.5 - y) + body.pixels(np.zeros(()), np.zeros(()))
        size = image.shape[1], len(image) - top
        matrix = np.column_stack([turn, start])
        _lay(image[top:], cv2.warpAffine(self._torso, matrix, size, flags=_INVERSE, borderValue=_CLEAR))

    def _paint_head(self, image: Array, index: int, origin: Array) -> None:
        behaviour = self._behaviour
        yaw, pitch, roll = behaviour.angles[index].tolist()
        face_px = self._scene.face_px * behaviour.scale[index]
        centre = origin + self._scene.face_px * behaviour.head[index]
        cos, sin = math.cos(roll), math.sin(roll)
        # A head is about as deep as it is wide, so turning narrows it far less than it would a card.
        narrowed = self._stretch * (0.7 + 0.3 * math.cos(yaw), 0.6 + 0.4 * math.cos(pitch))
        to_frame = face_px * np.array([[cos, -sin], [sin, cos]]) * narrowed
        corners = self._reach * (1.05 + 0.25 * max(abs(yaw), abs(pitch))) @ to_frame.T + centre
        step = max(round(self._scene.face_px / _MESH_PX), 1)
        left, top = np.maximum(corners.min(axis=0) // step, 0).astype(int) * step
        right, bottom = np.minimum(corners.max(axis=0) + 1, image.shape[1::-1]).astype(int)
        if right <= left or bottom <= top:
            return

        # Which point of the head shows at each point of a mesh over the frame, with one more all round.
        xs = np.arange(left - step / 2, right + 1.5 * step, step, dtype=np.float32)
        ys = np.arange(top - step / 2, bottom + 1.5 * step, step, dtype=np.float32)[:, None]
        (a, b), (c, d) = (cv2.invert(to_frame)[1] * _MESH_PX).tolist()
        xs, ys = xs - float(centre[0]), ys - float(centre[1])
        column, row = (float(at) for at in self._mesh.pixels(np.zeros(()), np.zeros(())))
        flat_x, flat_y = a * xs + (b * ys + column), c * xs + (d * ys + row)
        across, down = math.sin(yaw) / float(narrowed[0]), math.sin(pitch) / float(narrowed[1])
        x, y = flat_x, flat_y
        for _ in range(3):  # nearer points move further
            depth = _look_up(self._shape[0], x, y)
            x, y = flat_x - across * depth, flat_y - down * depth
        finer = self._canvas.face_px / _MESH_PX
        size, part = (len(xs) * step, len(ys) * step), np.s_[step:, step:]
        map_x, map_y = [
            cv2.resize(finer * at + _look_up(offset, x, y), size)[part][: bottom - top, : right - left]
            for at, offset in zip((x, y), self._shape[1:], strict=True)
        ]

        gain = cv2.resize(self._shading.at(index), self._canvas.size)
        gain *= self._expressions.apply(behaviour.expression[index])
        _lay(
            image[top:bottom, left:right], cv2.remap(gain, map_x, map_y, cv2.INTER_LINEAR, borderValue=_CLEAR)
        )

    def _proportions(self, rng: np.random.Generator) -> list[Array]:
        """Depth in mesh points, and the offsets into the head's layer that give this face its own shape."""
        mesh = self._mesh
        dome = np.maximum(1 - ((mesh.x - 0.02) / 0.8) ** 2 - ((mesh.y + 0.05) / 1.15) ** 2, 0)
        depth = mesh.blur(0.45 * dome + 0.8 * relief(mesh), 0.04) * _MESH_PX
        x = mesh.x * (1 + rng.normal(0, 0.07) * mesh.y.clip(-0.5, 0.7)) + 0.012 * mesh.noise(rng, 0.17)
        y = mesh.y + 0.014 * mesh.noise(rng, 0.17)
        own, finer = mesh.pixels(mesh.x, mesh.y), self._canvas.face_px / _MESH_PX
        return [depth, *(at - finer * was for at, was in zip(self._canvas.pixels(x, y), own, strict=True))]


class _Expressions:
    """Local warps of the face. The portrait smiles broadly, so a face at rest has part of that undone."""

    def __init__(self, canvas: Canvas, layer: Array, rest: float) -> None:
        self._layer, self._shown, self._amounts = layer, layer.copy(), np.full(4, np.nan)
        self._rest = rest
        x, y = canvas.x, canvas.y
        lips = y - MOUTH[1] + 0.9 * x**2
        jaw = canvas.edge(lips, 0.07) * canvas.spot((0, 0.45), (0.22, 0.4))
        corners = sum(canvas.spot((side * 0.22, 0.25), (0.12, 0.13)) for side in (-1, 1))
        parted = 0.03 * np.tanh(lips / 0.02) * canvas.spot(MOUTH, (0.17, 0.09))
        brows = sum(canvas.spot((ex, ey - 0.15), (0.14, 0.07)) for ex, ey in EYES)
        lids = sum(canvas.oval((ex, ey), (0.14, 0.07), 0.03) * (y - ey + 0.065) for ex, ey in EYES)
        none = np.zeros_like(x)
        # For each expression, how far from its own place a pixel is taken.
        across = [none, -0.17 * x * corners, none, none]
        down = [-0.07 * jaw, 0.04 * corners - parted, 0.035 * brows, -0.9 * lids]
        left, top = (int(at) for at in canvas.pixels(np.array(-0.6), np.array(-0.55)))
        self._box = left, top, round(1.2 * canvas.face_px), canvas.size[1] - top
        fields = np.stack([across, down], axis=-1) * canvas.face_px
        fields = np.concatenate([fields, np.dstack(canvas.pixels(x, y))[None]])
        self._fields = np.stack([_part(field, self._box).ravel() for field in fields], dtype=np.float32)

    def apply(self, amounts: Array) -> Array:
        """The head's layer with this jaw, smile, brows and lids."""
        if not np.array_equal(amounts, self._amounts):
            self._amounts = jaw, smile, brows, lids = amounts
            weights = np.array([jaw, self._rest - 1 + (1.3 - self._rest) * smile, brows, lids, 1], np.float32)
            places = (weights @ self._fields).reshape(self._box[3], self._box[2], 2)
            _part(self._shown, self._box)[:] = cv2.remap(
                self._layer,
                places,
                None,
                cv2.INTER_LINEAR,
                borderValue=_CLEAR,  # type: ignore[call-overload]
            )
        return self._shown


def _layer(rgb: Array, cover: Array) -> Array:
    return np.dstack([rgb * cover[..., None], 1 - cover]).astype(np.float32)


def _lay(image: Array, layer: Array) -> None:
    image *= cv2.cvtColor(cv2.extractChannel(layer, 3), cv2.COLOR_GRAY2RGB)
    image += cv2.cvtColor(layer, cv2.COLOR_RGBA2RGB)


def _part(picture: Array, box: cv2.typing.Rect) -> Array:
    left, top, width, height = box
    return picture[top : top + height, left : left + width]


def _look_up(values: Array, x: Array, y: Array) -> Array:
    return cv2.remap(values, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def _reach(canvas: Canvas, cover: Array) -> Array:
    """Points around everything that the head can cover as it talks, shape (points, 2)."""
    inside = cover > 0.01
    outline = cv2.convexHull(np.column_stack([canvas.x[inside], canvas.y[inside]]))[:, 0]
    chin = [(side * 0.4, 0.74) for side in (-1, 1)]
    return np.vstack([outline, chin])
