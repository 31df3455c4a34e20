"""A paragraph for a paper's methods section, made from what the results record."""

from dataclasses import dataclass

from rppg_dl.prediction.study.records import Json

_BIOMED = "IEEE Transactions on Biomedical Engineering"
_PAPERS = {
    "Abdulrahman 2023": "Two-stage motion artifact reduction algorithm for rPPG signals obtained from facial "
    "video recordings. Arabian Journal for Science and Engineering",
    "Álvarez Casado and Bordallo López 2023": "Face2PPG: an unsupervised pipeline for blood volume pulse "
    "extraction from faces. IEEE Journal of Biomedical and Health Informatics",
    "Bulat and Tzimiropoulos 2017": "How far are we from solving the 2D & 3D face alignment problem? (and a "
    "dataset of 230,000 3D facial landmarks). ICCV",
    "de Haan and Jeanne 2013": f"Robust pulse rate from chrominance-based rPPG. {_BIOMED} 60(10)",
    "de Haan and van Leest 2014": "Improved motion robustness of remote-PPG by using the blood volume pulse "
    "signature. Physiological Measurement 35(9)",
    "Lewandowska et al. 2011": "Measuring pulse rate with a webcam: a non-contact method for evaluating "
    "cardiac activity. FedCSIS",
    "Pilz et al. 2018": "Local group invariance for heart rate estimation from face videos in the wild. "
    "CVPR Workshops",
    "Poh et al. 2010": "Non-contact, automated cardiac pulse measurements using video imaging and blind "
    "source separation. Optics Express 18(10)",
    "Subramaniam and Rajitha 2019": "Estimation of the cardiac pulse from facial video in realistic "
    "conditions. ICAART",
    "Task Force 1996": "Heart rate variability: standards of measurement, physiological interpretation and "
    "clinical use. Circulation 93(5)",
    "Verkruysse et al. 2008": "Remote plethysmographic imaging using ambient light. Optics Express 16(26)",
    "Viola and Jones 2001": "Rapid object detection using a boosted cascade of simple features. CVPR",
    "Wang et al. 2017a": f"Algorithmic principles of remote PPG. {_BIOMED} 64(7)",
    "Wang et al. 2017b": "Robust heart rate from fitness videos. Physiological Measurement 38(6)",
    "Wang et al. 2017c": "Amplitude-selective filtering for remote-PPG. Biomedical Optics Express 8(3)",
    "Wu et al. 2023": "YuNet: a tiny millisecond-level face detector. Machine Intelligence Research 20(5)",
    "Yang et al. 2019": "Motion-tolerant heart rate estimation from face videos using derivative filter. "
    "Multimedia Tools and Applications",
    "Zhu et al. 2021": "Adaptive multi-trace carving for robust frequency tracking in forensic applications. "
    "IEEE Transactions on Information Forensics and Security 16",
    "Zhu et al. 2025": "A comparative study of principled rPPG-based pulse rate tracking algorithms for "
    f"fitness activities. {_BIOMED}",
}
_COMPONENTS = {
    "viola_jones": ("a Haar cascade", "Viola and Jones 2001"),
    "yunet": ("YuNet", "Wu et al. 2023"),
    "face_alignment": ("2D-FAN", "Bulat and Tzimiropoulos 2017"),
    "skin": ("tracked feature points, with pixels weighted by their likeness to the skin", None),
    "klt": ("tracked feature points", None),
    "klt_recovery": ("tracked feature points with recovery", "Subramaniam and Rajitha 2019"),
    "brox": ("dense optical flow", "Zhu et al. 2025"),
    "fixed_box": ("a box that was held still", None),
    "detrend": ("detrending", None),
    "bandpass": ("a band-pass filter", None),
    "asf": ("amplitude-selective filtering", "Wang et al. 2017c"),
    "df": ("a derivative filter", "Yang et al. 2019"),
    "rls": ("an RLS filter on the background's light", "Subramaniam and Rajitha 2019"),
    "partition_mean": ("subtraction of each half second's mean", "Abdulrahman 2023"),
    "wavelet": ("wavelet denoising", "Abdulrahman 2023"),
    "motion_regression": ("regression on head motion", None),
    "stride_regression": ("regression on rhythmic head motion, where there was any", None),
    "green": ("the green channel", "Verkruysse et al. 2008"),
    "ica": ("independent component analysis", "Poh et al. 2010"),
    "pca": ("principal component analysis", "Lewandowska et al. 2011"),
    "chrom": ("CHROM", "de Haan and Jeanne 2013"),
    "pbv": ("PBV", "de Haan and van Leest 2014"),
    "pbv_regions": ("PBV in each cell", "de Haan and van Leest 2014"),
    "pos": ("POS", "Wang et al. 2017a"),
    "sb": ("sub-band POS", "Wang et al. 2017b"),
    "lgi": ("LGI", "Pilz et al. 2018"),
    "omit": ("OMIT", "Álvarez Casado and Bordallo López 2023"),
    "brightness": ("the brightness of the fingertip", None),
    "nlms": ("an NLMS filter on head motion", "Zhu et al. 2025"),
    "amtc": ("a variant of adaptive multi-trace carving", "Zhu et al. 2021"),
    "amtc_online": ("a variant of online adaptive multi-trace carving", "Zhu et al. 2021"),
    "amtc_zhu": ("adaptive multi-trace carving", "Zhu et al. 2025"),
    "me": ("the spectral maximum", None),
    "beats": ("the spacing of the beats", None),
}
_REGIONS = {
    "face": "the face",
    "forehead": "the forehead",
    "cheeks": "the cheeks and nose",
    "two_cheeks": "both cheeks",
}


@dataclass(frozen=True)
class MethodsText:
    """A paragraph, the papers that it cites, and the components' options in full."""

    paragraph: str
    papers: list[str]
    options: list[str]


def methods_text(result: Json, *, has_ranges: bool) -> MethodsText:
    """Describe how a result was made."""
    settings, cited = result["settings"], {"Task Force 1996"}

    def named(component: str) -> str:
        words, paper = _COMPONENTS.get(component, (f"the component '{component}'", None))
        cited.update([paper] if paper else [])
        return f"{words} ({paper})" if paper else words

    sentences = [f"Videos were analysed by remote photoplethysmography with rppg-dl {result['version']}."]
    if settings["detector"]:
        detector, registration = named(settings["detector"]), named(settings["registration"])
        region = _REGIONS.get(settings["region"], settings["region"])
        sentences.append(f"The face was found with {detector} and followed by {registration}.")
        sentences.append(
            "The region of interest was {}, in {} by {} cells.".format(region, *settings["grid"])
        )
    elif settings["region"]:
        place = (
            "the whole picture"
            if settings["region"] == "full"
            else f"x,y,width,height = {settings['region']} px"
        )
        sentences.append(f"The region of interest was fixed ({place}).")
    if settings["filters"]:
        sentences.append(f"Its colours were filtered by {' and '.join(map(named, settings['filters']))}.")
    if result["model_sha256"]:
        model = settings["checkpoint"] or "shipped with that release"
        extractor = f"the neural network {model} (SHA-256 {result['model_sha256'][:12]})"
    else:
        extractor = named(settings["extractor"])
    cleaned = f" and cleaned by {named(settings['motion_filter'])}" if settings["motion_filter"] else ""
    shown = f", and reported in windows of {settings['window_s']:g} s" * (settings["window_s"] != 10)
    sentences += [
        f"The blood volume pulse was extracted with {extractor}{cleaned}.",
        f"Heart rate was tracked in windows of 10 s, one a second, by {named(settings['tracker'])}{shown}.",
        "A window counted as reliable if its estimated probability of being within 5 bpm was 0.8 or more, "
        "and a mean rate was given only where enough windows were reliable.",
        *_signs(result),
    ]
    if has_ranges:
        sentences.append(
            "Each video was analysed whole. A time range's rate came from the windows inside it, and its "
            "variability from the intervals that overlap it."
        )
    papers = [f"{paper}. {_PAPERS[paper]}." for paper in _PAPERS if paper in cited]
    options = [
        f"{key}={value}"
        for key, value in {"fps": settings["fps"], **settings["options"]}.items()
        if value is not None
    ]
    return MethodsText(" ".join(sentences), papers, options)


def _signs(result: Json) -> list[str]:
    """How variability and breathing were measured, by the release that saved the result."""
    from_chest = "Breathing rate was counted from the rise of the shoulders and chest"
    if result["version"].startswith("0.3."):
        return [
            "Pulse-rate variability (Task Force 1996) was computed from at least 20 s of normal inter-beat "
            "intervals, with none filled in, and was withheld where their timing was noisy. RMSSD and pNN50 "
            "were corrected for timing noise, as estimated from two halves of the skin.",
            *[f"{from_chest}."] * bool(result["settings"]["detector"]),
        ]
    return [
        "Pulse-rate variability (Task Force 1996) was computed from the inter-beat intervals between normal "
        "beats. Those beside a premature, missed or unclear beat were left out, and none was filled in.",
        f"{from_chest} or, where those could not be read, from the rhythm that it leaves in the pulse.",
        "SDNN, RMSSD and the breathing rate each got a 90% interval, calibrated on synthetic recordings, "
        "and were withheld where it was too wide.",
    ]
