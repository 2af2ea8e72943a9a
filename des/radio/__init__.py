"""Radio links whose rate follows from their SINR."""
