"""The stabilizer group without a sweep, compression, and the Clifford frame for wide circuits."""
