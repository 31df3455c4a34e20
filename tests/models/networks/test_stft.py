import numpy as np
import torch

from rppg_dl.models.networks.stft import Stft, coherence


def test_a_wave_in_the_band_comes_back_from_its_spectra():
    stft, times_s = Stft(15), torch.arange(300) / 15
    wave = (torch.sin(2 * np.pi * 1.3 * times_s) + 0.5 * torch.cos(2 * np.pi * 2.9 * times_s))[None, None]
    torch.testing.assert_close(
        stft.inverse(stft(wave), 300)[..., 48:-48], wave[..., 48:-48], rtol=0, atol=0.03
    )


def test_coherence_is_high_for_a_delayed_copy_alone():
    stft, (first, second) = Stft(15), torch.randn(2, 1, 1, 600, generator=torch.Generator().manual_seed(0))
    assert coherence(stft(first), stft(first.roll(2, -1))).mean() > 0.8
    assert coherence(stft(first), stft(second)).mean() < 0.45
