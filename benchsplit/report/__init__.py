"""Tables, figures, verdicts and the page. Everything here reads records, and nothing solves."""
