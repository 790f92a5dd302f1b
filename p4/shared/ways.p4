// P4 has no arrays of controls. EACH_WAY(line) repeats one line for ways 0 to WAYS - 1.

#define WAYS_1(line) line(0)
#define WAYS_2(line) WAYS_1(line) line(1)
#define WAYS_3(line) WAYS_2(line) line(2)
#define WAYS_4(line) WAYS_3(line) line(3)
#define WAYS_5(line) WAYS_4(line) line(4)
#define WAYS_6(line) WAYS_5(line) line(5)
#define WAYS_7(line) WAYS_6(line) line(6)
#define WAYS_8(line) WAYS_7(line) line(7)
#define WAYS_9(line) WAYS_8(line) line(8)
#define WAYS_10(line) WAYS_9(line) line(9)
#define WAYS_11(line) WAYS_10(line) line(10)
#define WAYS_12(line) WAYS_11(line) line(11)

#define JOIN(left, right) left##right
#define JOIN_VALUES(left, right) JOIN(left, right)
#define EACH_WAY(line) JOIN_VALUES(WAYS_, WAYS)(line)
