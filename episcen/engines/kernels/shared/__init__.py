"""The parts that several kernels use."""
