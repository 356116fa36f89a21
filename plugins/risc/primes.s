# Stores one prime after another to the result port, by trial division with repeated subtraction.
        lui  s0, 0x10           # the ports
        li   s1, 1              # the candidate
next:   addi s1, s1, 1
        li   t0, 1              # the divisor
try:    addi t0, t0, 1
        beq  t0, s1, prime
        mv   t1, s1
divide: sub  t1, t1, t0
        bgtz t1, divide
        beqz t1, next
        j    try
prime:  sw   s1, 4(s0)
        j    next
