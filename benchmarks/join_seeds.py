"""Join spectral networks that were trained with different seeds into one checkpoint, as the shipped one is.

The result has no calibration yet: docs/model-card.md has the command that follows.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from rppg_dl.models import checkpoint
from rppg_dl.models.networks.committee import Committee
from rppg_dl.models.networks.spectral import SpectralNet


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkpoints", nargs="+", type=Path, help="of model=spectral, with the same settings")
    parser.add_argument("out", type=Path, help="a new file")
    options = parser.parse_args()
    if options.out.exists():
        parser.error(f"{options.out}: it exists; name a new file")
    networks, specs = zip(*map(checkpoint.load, options.checkpoints), strict=True)
    spec, *others = (replace(each, calibration=None) for each in specs)
    if not isinstance(networks[0], SpectralNet) or any(other != spec for other in others):
        parser.error("give checkpoints of model=spectral that differ in their seed alone")
    arguments = {**spec.arguments, "members": len(networks)}
    committee = Committee(fps=spec.map.fps, **arguments)
    for member, network in zip(committee.members, networks, strict=True):
        member.load_state_dict(network.state_dict())
    name = f"{Committee.__module__}.{Committee.__name__}"
    checkpoint.save(options.out, committee, replace(spec, network=name, arguments=arguments))


if __name__ == "__main__":
    main()
