"""From a results file alone to tables, figures and pages."""
