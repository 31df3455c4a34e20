import warnings
from pathlib import Path

import numpy as np
import pytest

from rppg_dl.data.readers import ubfc
from rppg_dl.data.references import ecg
from rppg_dl.data.references.reference import Reference
from rppg_dl.errors import InputError

TIMES_S = np.arange(0, 40, 1 / 100)
STARTS_S = np.arange(30.0)


def pulse(rate_bpm, harmonics=(1, 0.4)):
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(rate_bpm, TIMES_S.shape)) / 60 / 100
    return sum(size * np.sin(order * phase) for order, size in enumerate(harmonics, 1))


def rates(reference):
    return reference.rates_bpm(STARTS_S, STARTS_S + 10)


@pytest.mark.parametrize("rate_bpm", [40, 53, 72, 110, 150, 180, 240])
@pytest.mark.parametrize("harmonics", [(1,), (1, 0.5, 0.2), (0.7, 1, 0.5)])
def test_a_wave_gives_its_fundamental(rate_bpm, harmonics):
    drift = 3 * np.sin(2 * np.pi * 0.2 * TIMES_S)
    noise = np.random.default_rng(0).normal(0, 0.3, len(TIMES_S))
    reference = Reference("ppg", TIMES_S, 500 + drift + noise + pulse(rate_bpm, harmonics))
    assert rates(reference) == pytest.approx(rate_bpm, abs=1)


def test_a_changing_rate_is_followed():
    reference = Reference("ppg", TIMES_S, pulse(70 + TIMES_S))
    assert rates(reference) == pytest.approx(75 + STARTS_S, abs=1)
    assert reference.rates_bpm(0, 40) == pytest.approx(90, abs=0.5)


def test_a_knock_on_the_sensor_does_not_move_the_rate():
    knock = 30 * np.sin(2 * np.pi * 0.9 * TIMES_S) * (np.abs(TIMES_S - 20) < 1)
    assert rates(Reference("ppg", TIMES_S, pulse(120) + knock)) == pytest.approx(120, abs=3)


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_a_dead_stretch_and_times_outside_are_unknown(clip, kind, fill):
    values = np.where((TIMES_S > 12) & (TIMES_S < 28), fill, getattr(clip, kind)(TIMES_S, 66))
    reference = Reference(kind, TIMES_S, values)
    rates_bpm = reference.rates_bpm([0, 15, 30, 38, -8], [10, 25, 40, 48, 2])
    assert rates_bpm == pytest.approx([66, np.nan, 66, np.nan, np.nan], abs=1, nan_ok=True)
    assert not reference.wave(np.array([-1.0, 20.0, 41.0])).any()


@pytest.mark.parametrize("kind", ["ppg", "ecg"])
def test_noise_has_no_rate(kind):
    for seed in range(5):
        noise = np.random.default_rng(seed).normal(size=len(TIMES_S))
        assert np.isnan(rates(Reference(kind, TIMES_S, noise))).all()


def test_readings_are_averaged_and_their_dropouts_ignored():
    times_s = np.arange(60.0)
    readings = np.select([times_s < 10, times_s < 20, times_s < 45], [60, 80, 0], 100)
    reference = Reference("rate", times_s, readings)
    rates_bpm = reference.rates_bpm([0, 4.5, 28, 50], [9, 14.5, 38, 60])
    assert rates_bpm == pytest.approx([60, 70, np.nan, 100], nan_ok=True)
    assert reference.wave(times_s) is None
    assert Reference.constant(72).rates_bpm([0, 900], [10, 910]).tolist() == [72, 72]


def test_the_wave_keeps_its_phase(clip):
    times_s = np.arange(2, 38, 1 / 30)
    wave = Reference("ppg", TIMES_S, 90 + 7 * clip.ppg(TIMES_S, 80)).wave(times_s)
    assert np.corrcoef(wave, clip.ppg(times_s, 80))[0, 1] > 0.99
    assert wave.std() == pytest.approx(1, abs=0.2)
    from_ecg = Reference("ecg", TIMES_S, clip.ecg(TIMES_S, 60)).wave(times_s)
    assert from_ecg == pytest.approx(np.sqrt(2) * np.cos(2 * np.pi * (times_s - ecg.PULSE_DELAY_S)), abs=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("ppg", TIMES_S * 1000, pulse(70)), "in seconds"),
        (("rate", TIMES_S, np.full(len(TIMES_S), 1.2)), "unit"),
        (("ppg", TIMES_S, TIMES_S[1:]), "one time per value"),
        (("eeg", TIMES_S, TIMES_S), "choose from"),
    ],
)
def test_bad_labels_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Reference(*arguments)


@pytest.mark.parametrize(("rate_bpm", "sample_hz", "sign"), [(48, 256, 1), (90, 125, -1), (170, 500, 1)])
def test_r_peaks_agree_with_neurokit(rate_bpm, sample_hz, sign):
    with warnings.catch_warnings(action="ignore"):
        import neurokit2

        clean = neurokit2.ecg_simulate(12, sampling_rate=sample_hz, heart_rate=rate_bpm, random_state=1)
        peaks = neurokit2.ecg_peaks(neurokit2.ecg_clean(clean, sample_hz), sample_hz)[1]["ECG_R_Peaks"]
    times_s = np.arange(len(clean)) / sample_hz
    hum_and_drift = 0.1 * np.sin(2 * np.pi * 50 * times_s) + np.sin(2 * np.pi * 0.3 * times_s)

    ours_s, theirs_s = ecg.r_peaks_s(times_s, sign * 1e4 * (clean + hum_and_drift)), peaks / sample_hz

    theirs_s = theirs_s[(theirs_s > 0.6) & (theirs_s < 11.4)]
    ours_s = ours_s[(ours_s > theirs_s[0] - 0.1) & (ours_s < theirs_s[-1] + 0.1)]
    assert ours_s == pytest.approx(theirs_s, abs=0.02)


def test_a_missed_beat_does_not_lower_the_rate(clip):
    values = clip.ecg(TIMES_S, 75) * (np.abs(TIMES_S - 20) > 0.4)
    assert rates(Reference("ecg", TIMES_S, values)) == pytest.approx(75, abs=0.3)


def test_real_finger_ppg_gives_the_rate_of_its_typical_beat():
    root = Path(__file__).parents[4] / "shared/data/ubfc"
    if not root.is_dir():
        pytest.skip("the UBFC-rPPG recordings are not here")
    with warnings.catch_warnings(action="ignore"):
        import neurokit2
    for recording in ubfc.list_recordings(root):
        reference = recording.labels.reference()
        even = np.interp(np.arange(0, reference.times_s[-1], 0.01), reference.times_s, reference.values)
        beats_s = neurokit2.ppg_findpeaks(neurokit2.ppg_clean(even, 100), 100)["PPG_Peaks"] / 100
        counted_bpm = 60 / np.median(np.diff(beats_s))
        assert reference.rates_bpm(0, reference.times_s[-1]) == pytest.approx(counted_bpm, abs=3)
