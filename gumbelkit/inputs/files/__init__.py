"""Bytes in and out: opening, decoding and safe writing. It knows no format but text and YAML."""
