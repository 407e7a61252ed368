"""The bits of GHRSST's `l2p_flags` that gridded products carry."""

MICROWAVE_FLAG, DAY_FLAG = 1, 512
