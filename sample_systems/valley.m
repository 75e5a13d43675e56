function mpc = valley
% A made-up grid of six buses in MATPOWER's case format: a ring with one spur.
%
%   10 (reference) --- 20 (generator) --- 30
%    |                                    |
%   50 --------------- 40 (generator) ----+
%    |
%   60
%
%   netcert generate swing --case sample_systems/valley.m -o valley.yaml

mpc.version = '2';
mpc.baseMVA = 100;

%  bus type  Pd  Qd  Gs  Bs area  Vm  Va baseKV zone Vmax Vmin
mpc.bus = [
    10   3    0   0   0   0   1    1   0   132    1   1.1  0.9;
    20   2   20   5   0   0   1    1   0   132    1   1.1  0.9;
    30   1   60  15   0   0   1    1   0   132    1   1.1  0.9;
    40   2   10   2   0   0   1    1   0   132    1   1.1  0.9;
    50   1   45  10   0   0   1    1   0   132    1   1.1  0.9;
    60   1   25   8   0   0   1    1   0   132    1   1.1  0.9;
];

%  bus  Pg  Qg Qmax Qmin  Vg mBase status Pmax Pmin
mpc.gen = [
    10  70   0  60  -60   1   100    1    150    0;
    20  50   0  40  -40   1   100    1     80    0;
    40  40   0  30  -30   1   100    1     60    0;
];

% from  to    r     x   b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
    10  20  0.02  0.10  0  100   100   100    0     0     1    -360   360;
    20  30  0.04  0.25  0   60    60    60    0     0     1    -360   360;
    20  30  0.04  0.25  0   60    60    60    0     0     1    -360   360;  % a parallel line
    30  40  0.03  0.20  0   80    80    80    0     0     1    -360   360;
    40  50  0.05  0.25  0   80    80    80    0     0     1    -360   360;
    50  10  0.02  0.125 0  100   100   100    0     0     1    -360   360;
    50  60  0.08  0.40  0   40    40    40    0     0     1    -360   360;
    30  60  0.09  0.50  0   40    40    40    0     0     0    -360   360;  % out of service
];
