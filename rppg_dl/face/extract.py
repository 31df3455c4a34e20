"""From frames to `Traces`: finding faces, following them and telling them apart."""

import math
from collections.abc import Iterable
from dataclasses import replace

import cv2
import numpy as np

from rppg_dl.config import FaceSettings
from rppg_dl.errors import InputError
from rppg_dl.face import geometry, templates
from rppg_dl.face.buffers import RowBuffer
from rppg_dl.face.components import Detection, Pose
from rppg_dl.face.cuts import Cuts
from rppg_dl.face.fixed import FixedFollower
from rppg_dl.face.person import Person
from rppg_dl.face.search import SAME_PLACE, Search, confirm, is_new, require_room
from rppg_dl.face.track import Track
from rppg_dl.traces import MAX_GAP_S, Array, Traces
from rppg_dl.video import Frame

MAX_FACES = 16
"""The most faces that are followed at once."""

# A face is likeliest to turn up soon after the start or a loss: (seconds since, seconds between searches).
_PACE_S = ((2.0, 0.3), (12.0, 0.6), (math.inf, 1.5))
_IDLE_S = 4.0  # between searches while the main face is in view, or nothing moves
_MUCH_LARGER = 1.4
_SAME_FACE, _SAME_FACE_IN_PLACE = 0.72, 0.64  # correlations of two templates
_RECOGNISE_AT_S = (0, 0.5, 1, 2, 4, 8)
_REMEMBERED_PEOPLE = 32
_LEAST_SEEN_S = 1.0


def extract_traces(frames: Iterable[Frame], settings: FaceSettings) -> Traces:
    """The traces of the main face: the one seen largest and longest. Without a face, no frame is valid."""
    return _follow(frames, follower_for(settings))[0]


def extract_all_faces(frames: Iterable[Frame], settings: FaceSettings) -> list[Traces]:
    """The traces of each person, the main one first. Without a face, the list is empty."""
    people = _follow(frames, follower_for(settings, all_faces=True))
    return [traces for traces in people if traces.valid.any()]


def follower_for(
    settings: FaceSettings, *, all_faces: bool = False, keep_s: float | None = None
) -> "FaceFollower | FixedFollower":
    """What turns frames into traces under these settings. The arguments are those of `FaceFollower`."""
    if settings.is_fixed:
        return FixedFollower(settings, keep_s=keep_s)
    return FaceFollower(settings, all_faces=all_faces, keep_s=keep_s)


def _follow(frames: Iterable[Frame], follower: "FaceFollower | FixedFollower") -> list[Traces]:
    # On pictures this small, OpenCV's threads cost more than they give and take the decoder's core.
    threads = cv2.getNumThreads()
    cv2.setNumThreads(1)
    try:
        for frame in frames:
            follower.push(frame)
        return follower.finish()
    finally:
        cv2.setNumThreads(threads)


class FaceFollower:
    """Takes frames one at a time and keeps the traces of the people in them.

    Args:
        all_faces: Follow everyone, not only whoever may turn out to be the main face.
        keep_s: Keep only this many of the latest seconds, so that memory stays constant.
    """

    def __init__(
        self, settings: FaceSettings, *, all_faces: bool = False, keep_s: float | None = None
    ) -> None:
        self._settings, self._all_faces, self._keep_s = settings, all_faces, keep_s
        self._detect = settings.detector.build()()
        self._register = settings.registration.build()
        self._times_s = RowBuffer(np.float64)
        self._people: list[Person] = []
        self._tracks: list[Track] = []
        self._unnamed: dict[Track, tuple[float, list[float]]] = {}  # start, and ages of the tries left
        self._track_count = 0
        self._start_s = math.nan
        self._now_s = self._searched_s = self._trimmed_s = self._lost_s = -math.inf
        self._size = (0, 0)
        self._lost: list[Track] = []  # the last few that ended in this scene

    def push(self, frame: Frame) -> None:
        """Take the next frame. One that is no later than the last is ignored."""
        if not math.isfinite(frame.time_s):
            raise InputError(f"a frame has the time {frame.time_s}; give each its time in seconds")
        if math.isnan(self._start_s):
            require_room(frame.size)
            self._start_s = self._lost_s = frame.time_s
        if frame.time_s <= self._now_s:
            return
        self._now_s = frame.time_s
        self._times_s.append(frame.time_s)
        if frame.size != self._size:
            self._size, self._search, self._cuts = frame.size, Search(self._detect, frame.size), Cuts()
            self._new_scene()
        if self._cuts.at(frame):
            self._new_scene()
        for track in list(self._tracks):
            older = self._tracks[: self._tracks.index(track)]
            others = [other.person.pose for other in older if other.visible]
            # Where two faces meet, one hides the other and both tracks would read the same skin.
            if not track.follow(frame) or not is_new(track.person.pose, others):
                self._end(track)
        for face in self._newcomers(frame)[: MAX_FACES - len(self._tracks)]:
            for track in self._missed():
                if not track.had_neighbour_at(face.pose):  # it may be the same person, back elsewhere
                    self._end(track)
            self._begin(frame, face)
        for track in list(self._unnamed):
            self._name(frame, track)
        if self._keep_s is not None and self._now_s - self._trimmed_s >= 1:
            self._trim(self._now_s - self._keep_s)

    def outlines(self) -> list[Array]:
        """The corners of the region of each face seen in the last frame, the main one first; each (4, 2)."""
        tracks = sorted(self._tracks, key=lambda track: -track.person.presence)
        return [track.outline() for track in tracks if track.visible][: None if self._all_faces else 1]

    def traces(self) -> list[Traces]:
        """A copy of each person's traces so far, those in view first; never empty, as `finish`."""
        for track in self._tracks:
            track.catch_up()
        present = [track.person for track in self._tracks]
        people = sorted(self._people, key=lambda person: (person not in present, -person.presence))
        return self._traces(people, copy=True)

    def finish(self) -> list[Traces]:
        """End the video and give each person's traces, the main one first.

        With nobody seen, the list holds one `Traces` without a valid frame, which keeps the times.
        """
        self._new_scene()
        people = sorted(self._people, key=lambda person: -person.presence)
        others = [person for person in people[1:] if person.seen_s >= _LEAST_SEEN_S]
        return self._traces(people[:1] + others, copy=False)

    def _traces(self, people: list[Person], *, copy: bool) -> list[Traces]:
        people = people[: None if self._all_faces else 1] or [Person(self._settings)]
        times_s = self._times_s.view()
        since_start_s = times_s - self._start_s
        return [replace(person.traces(times_s, copy=copy), times_s=since_start_s) for person in people]

    def _new_scene(self) -> None:
        # A cut away from a face is searched in full. Any other only brings the next search forward.
        self._searched_s = -math.inf if self._tracks else self._searched_s - 1
        for track in list(self._tracks):
            self._end(track)
        self._lost = []

    def _end(self, track: Track) -> None:
        track.end()
        self._tracks.remove(track)
        self._unnamed.pop(track, None)
        self._lost = [*self._lost[-3:], track]
        self._lost_s = self._now_s

    def _missed(self) -> list[Track]:
        """The tracks that still wait for a face which has been gone for more than a blink."""
        return [track for track in self._tracks if self._now_s - track.person.last_s > MAX_GAP_S]

    def _newcomers(self, frame: Frame) -> list[Detection]:
        """The faces to start following. Searching is slow, so most frames are not searched."""
        waited_s = self._now_s - self._searched_s
        if missed := self._missed():
            self._lost_s = self._now_s
        if waited_s < next(pause_s for since_s, pause_s in _PACE_S if self._now_s - self._lost_s < since_s):
            return []
        present = [track.person for track in self._tracks if track not in missed]
        main = max(self._people, key=lambda person: person.presence, default=None)
        settled = main in present and not self._all_faces
        still = self._now_s - max(self._cuts.stirred_s, self._lost_s) > _IDLE_S
        if (settled or still) and waited_s < _IDLE_S:
            return []
        self._searched_s = self._now_s
        known = [person.pose for person in present]
        if settled:
            # The face found first may be a picture on the wall or a passer-by.
            return self._search.wider_than(frame, _MUCH_LARGER * max(map(geometry.width, known)), known)[:1]
        if math.isinf(waited_s):
            faces = self._search.everywhere(frame, known, stop_early=not self._all_faces)
        else:
            faces = self._returning(frame, known) or self._search.next_view(frame, known)
        # After a loss everyone is followed, because any of them may be the one who was lost.
        return faces if self._all_faces or self._people else faces[:1]

    def _returning(self, frame: Frame, known: list[Pose]) -> list[Detection]:
        """The face that was lost last, if it is back at the same place, size and tilt."""
        if not self._lost or not is_new(pose := self._lost[-1].person.pose, known):
            return []
        face = confirm(self._detect, frame, Detection(geometry.box(pose), roll_deg=geometry.roll_deg(pose)))
        return [face] if face and is_new(face.pose, known) else []

    def _begin(self, frame: Frame, face: Detection) -> None:
        registration = self._register(frame, face, self._detect)
        track = Track(self._track_count, Person(self._settings), face, registration, self._settings)
        track.follow(frame)
        if track.visible:
            self._track_count += 1
            self._tracks.append(track)
            self._people.append(track.person)
            self._unnamed[track] = (frame.time_s, list(_RECOGNISE_AT_S))

    def _name(self, frame: Frame, track: Track) -> None:
        """Join a young track to someone seen before. It gets several tries: a hand may still be leaving."""
        start_s, ages_s = self._unnamed[track]
        if not track.visible or frame.time_s - start_s < ages_s[0]:
            return
        del ages_s[0]
        if person := self._recognise(frame, track.person.pose, start_s):
            person.absorb(track.person)
            self._people.remove(track.person)
            track.person = person
        if person or not ages_s:
            del self._unnamed[track]

    def _recognise(self, frame: Frame, pose: Pose, start_s: float) -> Person | None:
        """Who this is, of those gone by `start_s`. In doubt nobody, since a blend is worse than a split."""
        ruled_out = [track.person for track in self._tracks]
        ruled_out += [track.person for track in self._lost if track.had_neighbour_at(pose)]
        absent = [person for person in self._people if person.last_s < start_s and person not in ruled_out]
        absent = sorted(absent, key=lambda person: -person.presence)[:_REMEMBERED_PEOPLE]
        template, lost = templates.cut(frame, pose), [track.person for track in self._lost]

        def margin(person: Person) -> float:
            in_place = person in lost and geometry.distance(person.pose, pose) < SAME_PLACE
            return person.likeness(template) - (_SAME_FACE_IN_PLACE if in_place else _SAME_FACE)

        best = max(absent, key=margin, default=None)
        return best if best and margin(best) > 0 else None

    def _trim(self, before_s: float) -> None:
        self._trimmed_s = self._now_s
        self._times_s.drop(int(np.searchsorted(self._times_s.view(), before_s)))
        present = [track.person for track in self._tracks]
        self._people = [person for person in self._people if not person.forget(before_s) or person in present]
