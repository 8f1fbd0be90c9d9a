# Minutes: every step runs, on small networks and little data.
warm_rate: 0.03
warm_length: 1
synthesis: {words: 1500, common_words: 20000}
detector:
  height: 32
  pretraining: {epochs: 2, samples: 960, batch_size: 16}
  fine_tuning: {epochs: 1, samples: 320, batch_size: 16, learning_rate: 0.001}
recognizer:
  backbones: [tiny, compact]
  size: 32
  pretraining: {epochs: 2, samples: 2560, batch_size: 64, learning_rate: 0.008}
  fine_tuning: {epochs: 1, samples: 3840, batch_size: 64}
sequence:
  architecture: small
  lines: &lines {words: 0.62, written: 0.065, printed: 0, numbers: 0.05, arithmetic: 0, forms: 0}
  schedule: {epochs: 4, samples: 3200, batch_size: 32, learning_rate: 0.008, settling: 0}
averaging: {seeds: 1, cycles: 1}
self_training:
  schedule: {epochs: 2, samples: 3200, batch_size: 32, learning_rate: 0.0003}
student:
  architecture: tiny
  lines: *lines
  schedule: {epochs: 2, samples: 2400, batch_size: 16, learning_rate: 0.012}
word_detector: {epochs: 2, samples: 400, batch_size: 4, learning_rate: 0.008}
sheet_finder: {epochs: 1, samples: 480, batch_size: 8}
ink_finder: {epochs: 0}
speller: {epochs: 1}
studies:
  most_isolated: 12000
  characters:
    akhcrnet: {samples: 64, epochs: 2, batch_size: 32}
    compact: {epochs: 1, samples: 1280, batch_size: 32}
    pretrained: {epochs: 1, samples: 2560, batch_size: 64}
    enlarged: {epochs: 1, samples: 1280, batch_size: 64}
    doubled: {epochs: 1, samples: 640, batch_size: 32}
  zero_shot:
    folds: 1
    schedule: {epochs: 1, samples: 9600}
    reader: {architecture: tiny, schedule: {epochs: 1, samples: 4800, batch_size: 16, learning_rate: 0.015}}
  distillation:
    folds: [1]
    teacher: {architecture: small, schedule: {epochs: 1, samples: 9600, learning_rate: 0.008}}
    student: {schedule: {epochs: 1, samples: 1600}}
  backbones:
    detectors: [n]
    detector_schedule: {epochs: 1, samples: 480}
    recognizers: [tiny, compact, resnet18]
    recognizer_schedule: {epochs: 1, samples: 1280}
