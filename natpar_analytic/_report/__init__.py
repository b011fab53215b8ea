"""The views of a command's results. Nothing here computes a figure.

There is one pipeline, in three stages:

1. Each command has one function that makes a `Document` of its results. They are in `scenario`
   (report and price), `sensitivities`, `fitted.comparison` and `verification`.
2. A `document` holds paragraphs, tables and plots, and the command's CSV files and JSON.
3. `output.publish` prints any document with `terminal`, and writes it with `page` and `svg`,
   whose axes are `scales`.

To add a section to the report, write a function from a `Selection` of the results to blocks, as
those in `parts` are, and list it in `scenario`. `digits` rounds each number to suit its error.
"""
