"""Many schemes in one resumable job."""
