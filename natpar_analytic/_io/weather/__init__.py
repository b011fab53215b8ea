"""Daily weather files, as they are downloaded.

`read` opens a file as a table, through `ghcn` or `gsod` if it is in one of NOAA's fixed formats.
Under the user's `options`, `days` dates its rows and `readings` reads the cells. `flags`
applies what the publisher says of them. The result is a `Daily` record, of which `_fitting.seasons`
makes one value a season.
"""
