"""From daily readings to one index value a season.

`daily` holds the record, after `stamps` has dated it and `quantities` has set aside what cannot be
a reading. `statistics` cuts it into the seasons of a `window`, and reduces each to one number.
`index` has the public function.
"""
