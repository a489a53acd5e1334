"""The report: one HTML file, built from stored files alone. It never runs a study's code.

To add a section called NAME:

1. Add a line to `SECTIONS` in `contents.py`. A section is shown when the folder holds one
   of the things that it `needs`: `RUN`, which is `results.nc`, or the name of a part
   (`mse._results.parts`). A part that comes from another version of the study is left out, and
   the report says so.
2. Write `sections/NAME.py`, with `content(stored: Stored) -> dict`: the template's variables.
   `stored.parts[name].tables` are a part's tables. `stored.run` is None without `results.nc`.
   `stored.study` is the resolved study, and `stored.styles[procedure]` a colour and a marker.
3. Write `templates/NAME.html`, which follows the section's heading. All text is escaped. It has:

       {{ chart | svg }}                         a `mse.figures._chart.Chart`, numbered by its title
       {{ caption(title, of) }}                  numbers a table, and puts it in the workbook
       {{ value | number(units) }}               "n/a" for NaN; "share" gives a percentage
       {{ procedure(name) }}                     the name, with its colour and marker
       <tr data-procedure="{{ name }}">          hidden when the reader unticks that procedure
       <div {{ only_for(om, ...) }}>             shown only when the reader picks one of these

   Wrap a table in `<div class="scroll">`. The classes `text` (a cell of words), `met`, `missed`,
   `close`, `finding`, `note` and `warning` are styled.
4. Make its charts in a module of `mse.figures`. A public function passes each to `_draw.draw`, and
   is named in that package's `__init__.py`.

A command that adds a part calls, while it holds the folder's lock, `refuse_foreign_report`
before its work, and `build.write_report` after `save_part`.
"""
