"""From the text of a job to checked cases. Units exist only here and in what is shown to people."""
