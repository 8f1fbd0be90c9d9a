# Hours on two cores. The other profiles list only what they change in this one.
warm_length: 0.5
synthesis: {words: 20000}
detector:
  size: n
  height: 64
  pretraining: {epochs: 5, samples: 5120, batch_size: 32, patience: 3}
  fine_tuning: {epochs: 5, samples: 9600, batch_size: 32, learning_rate: 0.002}
recognizer:
  backbones: [compact]
  size: 48
  pretraining: {epochs: 14, samples: 25600, batch_size: 128}
  fine_tuning: {epochs: 20, samples: 64000, batch_size: 256, learning_rate: 0.003, weight_decay: 0.08}
sequence:
  architecture: compact
  height: 32
  mix: {real: 0.36, spliced: 0.07, stitched: 0.3, composed: 0.225, rendered: 0.03, marks: 0.015}
  lines: &lines
    {words: 0.53, written: 0.25, pasted: 0.055, shuffled: 0.035, stitched: 0.085, composed: 0.03, rendered: 0.005,
     printed: 0.01, numbers: 0.065, arithmetic: 0.04, forms: 0.035, foreign: 0.015, ghosts: 0.006}
  schedule: {epochs: 48, samples: 40320, batch_size: 96, settling: 0.07}
averaging: {seeds: 2, cycles: 4, most_passes: 100}
student:
  architecture: small
  mix: {real: 0.45, spliced: 0.05, stitched: 0.27, composed: 0.17, rendered: 0.04, marks: 0.02}
  lines: *lines
  schedule: {epochs: 12, samples: 25600, learning_rate: 0.008, weight_decay: 0.02}
word_detector: {epochs: 6, samples: 3200, batch_size: 16, learning_rate: 0.005}
sheet_finder: {epochs: 12, samples: 6400, batch_size: 16, learning_rate: 0.008}
ink_finder: {epochs: 16, samples: 4800, batch_size: 12, learning_rate: 0.008, weight_decay: 0.02}
self_training:
  schedule: {epochs: 16, samples: 14400, batch_size: 96, learning_rate: 0.0006, freeze_statistics: true}
adaptation:
  schedule:
    {epochs: 1, samples: 2400, batch_size: 24, optimizer: adam, learning_rate: 0.0002, weight_decay: 0,
     freeze_statistics: true, average_weights: false}
studies:
  characters:
    random_split: 0.06
    akhcrnet:
      {epochs: 11, samples: 45056, batch_size: 64, optimizer: adam, learning_rate: 0.001, weight_decay: 0,
       decay: [1, 1, 1, 1, 1, 0.1, 0.1, 0.1, 0.04, 0.04, 0.04], average_weights: false}
    compact: {epochs: 3, samples: 64000, batch_size: 128, learning_rate: 0.005, seed: 1}
    pretrained: {epochs: 4, samples: 64000, batch_size: 256, learning_rate: 0.003, seed: 2}
    enlarged: {epochs: 6, samples: 64000, batch_size: 256, learning_rate: 0.003, weight_decay: 0.15, seed: 3}
    doubled: {epochs: 5, samples: 64000, batch_size: 128, learning_rate: 0.003, weight_decay: 0.1, seed: 4}
  zero_shot:
    backbones: [compact_words]
    optimizers: [muon]
    size: [96, 32]
    columns: 4
    aren: compact_words
    schedule: {epochs: 3, samples: 16000, batch_size: 32, learning_rate: 0.006}
    reader:
      architecture: small
      mix: {real: 0.5, composed: 0.45, rendered: 0.05, marks: 0}
      schedule: {epochs: 4, samples: 8000, batch_size: 32, learning_rate: 0.008}
  distillation:
    folds: [1, 3]
    variety: 0.5
    teacher:
      architecture: compact
      schedule: {epochs: 7, samples: 8000, batch_size: 32, learning_rate: 0.005}
    student:
      architecture: report-student
      schedule: {epochs: 4, samples: 8000, batch_size: 16, learning_rate: 0.012, weight_decay: 0.01}
  backbones:
    detectors: [n, s]
    detector_schedule: {epochs: 2, samples: 640, batch_size: 16, optimizer: adam, learning_rate: 0.002}
    recognizers: [compact, resnet18, googlenet, densenet121, efficientnet_b0, efficientnet_v2_s]
    recognizer_schedule: {epochs: 2, samples: 20480, learning_rate: 0.008}
