"""What to install when a library is missing, as those for training are from the light install."""

import re

_PACKAGES = {
    "cv2": "opencv-python",
    "dateutil": "python-dateutil",
    "hydra": "hydra-core",
    "pywt": "pywavelets",
    "skimage": "scikit-image",
    "sklearn": "scikit-learn",
    "yaml": "pyyaml",
}


def what_to_install(error: BaseException) -> str | None:
    """The cause and the remedy if one of our own dependencies failed to import; otherwise None."""
    if isinstance(error, ImportError) and re.match(r"lib(GL|glib-2\.0|gthread-2\.0)\.so", str(error)):
        return "OpenCV needs two system libraries; install the packages libgl1 and libglib2.0-0"
    if not isinstance(error, ModuleNotFoundError) or not error.name:
        return None
    package = package_of(error.name)
    if package not in _dependencies():
        return None
    return f"this needs {package}, which is not installed; run `pip install .` in rppg-dl's source folder"


def package_of(module: str) -> str:
    """The name that pip knows a top-level module by."""
    return _PACKAGES.get(module, module.replace("_", "-"))


def _dependencies() -> set[str]:
    from importlib import metadata  # slow, and every command imports this module

    try:
        return {re.split(r"[^\w-]", line)[0] for line in metadata.requires("rppg-dl") or ()}
    except metadata.PackageNotFoundError:
        return set()
