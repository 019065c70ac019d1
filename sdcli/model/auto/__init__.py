"""The `auto` preset: several views of a row, combined and calibrated."""
