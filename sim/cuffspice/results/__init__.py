"""What a study gives: plain data, with the JSON form that is promised to users."""
