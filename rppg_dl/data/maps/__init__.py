"""Map builders: a clip of traces as the input of a network."""

from rppg_dl.data.maps.regions import chroma_map, synrhythm_map, whitened_map

__all__ = ["chroma_map", "synrhythm_map", "whitened_map"]
