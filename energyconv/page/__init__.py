"""One self-contained HTML page that shows a model, and its solution if there is one."""
