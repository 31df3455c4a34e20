"""Mistakes in a sensor's file that show only beside the video."""

from dataclasses import dataclass

_IF_SECONDS = "If they are seconds, name it elapsed_s"


@dataclass(frozen=True)
class Doubt:
    """A column that is taken for seconds, or a bare list that is taken for intervals.

    Rates at times 0, 1, 2 ... 1799 are half an hour of an oximeter, or one minute of frames.

    Attributes:
        column: Its name; empty for a bare list, whose rows are counted instead.
        first, last: Its least and its greatest number.
        step: The usual step between its numbers.
        is_whole: Whether all are whole numbers.
    """

    column: str
    first: float
    last: float
    step: float
    is_whole: bool

    def problem(self, *, duration_s: float, frames: int) -> str | None:
        """The mistake and its remedy, if the numbers fit the video only in another unit."""
        if not self.column:
            if self.last < 19 * duration_s:
                return None
            return (
                f"{self.last:.0f} numbers for {duration_s:.0f} s of video are likely a wave, not intervals; "
                "add the columns time_s and ppg, or the header rr_ms if they are intervals"
            )
        reach = self.last - self.first + self.step
        found = f"{self.column} runs to {self.last:.0f} and the video lasts {duration_s:.0f} s"
        # Oximeters log whole nights, a reading at least every 4 s.
        if reach > (250 if self.step > 5 else 800) * duration_s:
            return f"{found}, so it likely holds milliseconds; name it time_ms. {_IF_SECONDS}"
        tolerance = 1.2 if self.step < 10 else 2.0
        if self.is_whole and 1 / tolerance < reach / frames < tolerance and reach > 4 * duration_s:
            return f"{found}, so it likely holds frame numbers; divide by the frame rate. {_IF_SECONDS}"
        return None

    def warning(self, *, duration_s: float) -> str | None:
        """Where the numbers fit no other unit well, but are too many for seconds of this video alone."""
        if not self.column or self.last <= max(4 * duration_s, duration_s + 120):
            return None
        return (
            f"{self.column} runs to {self.last:.0f} and the video lasts {duration_s:.0f} s, so only its "
            f"start is used; if it holds frame numbers or milliseconds, convert them. {_IF_SECONDS}"
        )
