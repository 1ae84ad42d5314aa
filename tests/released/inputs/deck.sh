printf . >> "$CALLS"
awk '$1 == "r1" { print "gain =", $3 } $1 == "taps" { print "ripple =", $3 + $4 }' deck.txt
