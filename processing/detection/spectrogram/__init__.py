"""Spectrogram beamforming, which finds regional phases on a large array: Gibbons and Ringdal (2005), section 6.2."""

__all__: list[str] = []
