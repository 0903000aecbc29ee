"""Running a job's cases on many ranks. With the writers, this is the only home of MPI."""
