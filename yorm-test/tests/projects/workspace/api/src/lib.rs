//! An empty library. This package is here for its tests and its examples.
