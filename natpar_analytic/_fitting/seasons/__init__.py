"""From daily readings to one index value a season.

`daily` holds the record, after `stamps` has dated it and `impossible` has set aside what cannot be
a reading in its `units`. `index`, which has the public function, cuts it into the seasons of a
`window`, and `statistics` reduces each to one number.
"""
