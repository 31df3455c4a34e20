"""The examples in the README and docs/, page by page, in a scratch folder of simulated files.

Python blocks and quick commands are run. Commands that train or need a dataset have their configs composed.
"""

import re
import shlex
import shutil
from pathlib import Path
from string import Template

import av
import cv2
import hydra
import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from rppg_dl.cli.arguments import HYDRA_COMMANDS, parse
from rppg_dl.cli.main import main
from rppg_dl.config import CONF_DIR
from rppg_dl.models.model import SHIPPED_DIR
from rppg_dl.synth.video.rendering import Scene, write_video
from rppg_dl.video.reader import read_video

ROOT = Path(__file__).parents[1]
# tests/models/test_example.py runs the commands of extending.md in full.
PAGES = [
    page for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))] if page.name != "extending.md"
]
NOT_OURS = {
    "apt-get",
    "cd",
    "export",
    "git",
    "make",
    "pip",
    "pytest",
    "source",
    ".",
    "wandb",
    "sbatch",
    "srun",
}
SMALL = {
    "simulate": ["--subjects", "1", "--duration", "6", "--fps", "10", "--size", "160x120"],
    "live": ["--no-window"],
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    video = write_video(Scene(duration_s=11, fps=15, pulse_strength=0.02), folder / "video.mp4", crf=1)
    (folder / "frames").mkdir()
    with av.open(video) as container:
        for index, frame in enumerate(container.decode(video=0)):
            cv2.imwrite(str(folder / f"frames/{index}.bmp"), frame.to_ndarray(format="bgr24"))
    return folder


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_work(page, samples, tmp_path, monkeypatch, capfd):
    shutil.copytree(samples, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rppg_dl.cli.live.paced", iter)
    monkeypatch.setattr("rppg_dl.cli.live.read_camera", lambda _: read_video("video.mp4"))
    monkeypatch.setattr("rppg_dl.models.export.export_onnx", export_shipped)
    namespace, variables = {"__name__": "example"}, {}
    for language, block in re.findall(
        r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    ):
        if language == "csv":
            Path("events.csv").write_text(block, "utf-8")
        if language == "python":
            exec(compile(block, page.name, "exec"), namespace)
        for line in re.sub(r"\\\n|\n +", " ", block).splitlines() if language in ("sh", "bash") else ():
            status = run(command_in(line, variables))
            assert status == 0, f"{line}\n{capfd.readouterr().err}"


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def command_in(line, variables):
    """The words of a line's first command. Assignments before it are kept for later lines."""
    words = shlex.split(Template(line).safe_substitute(variables), comments=True)
    while words and (assigned := re.fullmatch(r"(\w+)=(.*)", words[0])):
        variables[assigned[1]], words = assigned[2], words[1:]
    return words[: next((index for index, word in enumerate(words) if word in ("|", ">", "&&")), None)]


def run(words):
    program, *arguments = [Path(words[0]).name or ".", *words[1:]] if words else ["cd"]
    if program in NOT_OURS or (program.startswith("python") and arguments[0] == "-m"):
        return 0
    if program.startswith("python"):
        assert (ROOT / arguments[0]).is_file(), arguments[0]
        arguments[0] = arguments[0].removesuffix(".py")
        return compose(*arguments) if arguments[0] in HYDRA_COMMANDS else 0
    assert program == "rppg-dl", f"{program}: an unknown program"
    if arguments[0] in HYDRA_COMMANDS:
        return compose(*arguments)
    if {"--help", "--version"} & set(arguments):
        return 0
    options = parse(arguments)
    if arguments[0] == "compare":  # it needs finished runs
        return 0
    if getattr(options, "recursive", False):
        provide(f"{options.videos[0]}/p02/rest/video.mp4")
    for name in [*getattr(options, "videos", []), getattr(options, "checkpoint", None)]:
        provide(name)
    return main([*arguments, *SMALL.get(arguments[0], [])])


def provide(name):
    """Stand in for the reader's own video, or for the model that a training command would have written."""
    stand_ins = {".ckpt": SHIPPED_DIR / "model.ckpt", ".mp4": "video.mp4"}
    if name and not Path(name).exists() and Path(name).suffix in stand_ins:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(stand_ins[Path(name).suffix], name)


def compose(command, *arguments):
    """Compose the config, or that of a sweep's first job. A bad key or choice raises."""
    parsed = OverridesParser.create().parse_overrides([word for word in arguments if "=" in word])
    overrides = [
        f"{each.get_key_element()}={next(each.sweep_string_iterator())}"
        if each.is_sweep_override()
        else each.input_line
        for each in parsed
    ]
    deletions = [word for word in arguments if word.startswith("~") and "=" not in word]
    with hydra.initialize_config_dir(str(CONF_DIR), version_base="1.3"):
        hydra.compose(command, [*overrides, *deletions])
    return 0


def export_shipped(checkpoint, out):
    """Exporting takes seconds, and tests/models checks it against torch."""
    assert checkpoint is None or checkpoint.is_file()
    shutil.copy(SHIPPED_DIR / "model.onnx", out)
