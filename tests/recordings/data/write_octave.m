% Writes the files octave_all.* with Octave 7.3:  octave-cli write_octave.m
k = reshape(1:24, 4, 6);
Y = complex(mod(k .^ 2, 23) - 11, mod(k .^ 3, 19) - 9);
R = Y * Y';
save_header_format_string("# Created by Octave 7.3.0");
note = "two lines\n# name: trap\n# type: matrix";
gain = 2;
settings = struct("fs", 48e3, "z", 1i, "t", 0:5, "on", true, "mask", [true false], "none", [],
                  "names", {{"a", ['bc'; 'de']}}, "count", int32(3), "half", single(0.5));
rec.inner.R = R;
nest = {"text", {1, R}};
chans = num2cell(Y, 2);
for m = 1:4
  ant(m).i = int16(real(Y(m, :)));
  ant(m).q = int16(imag(Y(m, :)));
end
cube = single(cat(3, real(Y), imag(Y)));
thin = sparse(Y);
names = {"note", "settings", "thin", "rec", "nest", "chans", "ant", "cube"};
save("-v7", "octave_all.v7", names{:}, "Y");
settings.f = @(x) gain * x;
settings.g = @sin;
settings.eye = eye(4);
for format = {"text", "binary", "float-binary", "hdf5"}
  save(["-" format{1}], ["octave_all." format{1}], names{:}, "Y");
end
save("-v4", "octave_all.v4", "note", "gain", "R");
save("-float-hdf5", "octave_all.float-hdf5", "R");
