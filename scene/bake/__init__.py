"""The timeline, stores of frames and the cache folder. It knows no subject."""
