"""What rPPG-Toolbox calls each of our layers. Its checkpoints hold these names and nothing else."""

_UNIT = "conv_block_3d.0"
_GATED = {
    "motion.0.1": "motion_conv1",
    "motion.0.4": "motion_conv2",
    "motion.1.1": "motion_conv3",
    "motion.1.4": "motion_conv4",
    "gates.0": "apperance_att_conv1",  # its own spelling
    "gates.1": "apperance_att_conv2",
    "dense.1": "final_dense_1",
    "dense.4": "final_dense_2",
}
_TWO_BRANCHES = _GATED | {
    "appearance.0.1": "apperance_conv1",
    "appearance.0.4": "apperance_conv2",
    "appearance.1.1": "apperance_conv3",
    "appearance.1.4": "apperance_conv4",
}
_DECODER = {"decoder.0": "upsample", "decoder.1": "upsample2"}
_BLOCK = {
    "attention_norm": "norm1",
    "query.0": "attn.proj_q.0.conv",
    "query.1": "attn.proj_q.1",
    "key.0": "attn.proj_k.0.conv",
    "key.1": "attn.proj_k.1",
    "value": "attn.proj_v.0",
    "mix": "proj",
    "feed_norm": "norm2",
    "feed.0": "pwff.fc1",
    "feed.1": "pwff.STConv",
    "feed.2": "pwff.fc2",
}

LAYERS = {
    "factorizephys": {
        **{
            f"encoder.{n}.0": f"rppg_feature_extractor.FeatureExtractor.{n}.{_UNIT}"
            for n in (0, 1, 2, 4, 5, 6)
        },
        **{f"encoder.{8 + n}.0": f"rppg_head.conv_block.{n}.{_UNIT}" for n in range(3)},
        **{f"head.{n}.0": f"rppg_head.final_layer.{n}.{_UNIT}" for n in range(2)},
        "head.2": "rppg_head.final_layer.2",
        "attention.before": "rppg_head.fsam.pre_conv_block",
        "attention.after.0": "rppg_head.fsam.post_conv_block.0.conv",
        "attention.after.2": "rppg_head.fsam.post_conv_block.1",
    },
    "physnet_toolbox": {
        **{f"encoder.{at}": f"ConvBlock{n}" for n, at in enumerate((0, 2, 3, 5, 6, 8, 9, 11, 12), 1)},
        **_DECODER,
        "readout": "ConvBlock10",
    },
    "deepphys": _TWO_BRANCHES,
    "tscan": _TWO_BRANCHES,
    "efficientphys": _GATED | {"norm": "batch_norm"},
    "physformer": {
        **{f"stem.{n}": f"Stem{n}" for n in range(3)},
        "tokens": "patch_embedding",
        **{
            f"blocks.{n}.{ours}": f"transformer{n // 4 + 1}.blocks.{n % 4}.{theirs}"
            for n in range(12)
            for ours, theirs in _BLOCK.items()
        },
        **_DECODER,
        "readout": "ConvBlockLast",
    },
}
"""By the network's name in `conf/model`: the start of our keys, and what stands for it in the Toolbox's."""


def toolbox_key(network: str, key: str) -> str:
    """The Toolbox's name for a key in the state of one of our networks."""
    ours = next(layer for layer in LAYERS[network] if key.startswith(f"{layer}."))
    return LAYERS[network][ours] + key.removeprefix(ours)


def networks_with(keys: list[str]) -> list[str]:
    """The networks that have a layer for each of the Toolbox's keys, and of those the ones best covered."""
    shares = {}
    for network, layers in LAYERS.items():
        starts = tuple(f"{theirs}." for theirs in layers.values())
        if keys and all(key.startswith(starts) for key in keys):
            shares[network] = sum(any(key.startswith(start) for key in keys) for start in starts) / len(
                starts
            )
    return [network for network, share in shares.items() if share == max(shares.values())]
