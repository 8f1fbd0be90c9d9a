# The papers' own sizes and schedules, for a GPU. An epoch's samples are the size of the paper's training set.
warm_start: none
warm_length: 1
synthesis: {words: 200000}
detector:
  size: m
  height: 128
  pretraining: &yolo
    {epochs: 300, samples: 16000, batch_size: 16, optimizer: adam, learning_rate: 0.002, weight_decay: 0.0005, patience: 50}
  fine_tuning: *yolo
recognizer:
  backbones: &backbones
    [resnet18, resnet34, resnet50, resnet101, resnet152, googlenet, densenet121, densenet161, densenet169, densenet201,
     efficientnet_b0, efficientnet_b1, efficientnet_b2, efficientnet_b3, efficientnet_b4, efficientnet_b5,
     efficientnet_b6, efficientnet_b7, efficientnet_v2_s, efficientnet_v2_m]
  size: 128
  pretraining: &recognizer
    {epochs: 50, samples: 300000, batch_size: 128, optimizer: adam, learning_rate: 0.01, weight_decay: 0, decay: plateau,
     patience: 6, average_weights: false}
  fine_tuning: {<<: *recognizer, epochs: 20, learning_rate: 0.001}
sequence:
  architecture: report-teacher
  height: 64
  schedule: &reader {epochs: 100, samples: 50000, optimizer: adam, learning_rate: 0.001, patience: 20, settling: 0}
averaging: {seeds: 1, cycles: 1, most_passes: null}
student:
  architecture: report-student
  losses: {response: 1, feature: 0}
  schedule: *reader
word_detector: {epochs: 50, samples: 8000, batch_size: 32}
sheet_finder: {epochs: 30, samples: 12800, batch_size: 32}
ink_finder: {epochs: 40, samples: 12800, batch_size: 32}
speller: {vector_size: 300, window: 4, epochs: 100, least_count: 1}
gate: {most_milliseconds: 1000, most_megabytes: 1000}
studies:
  characters:
    random_split: 0.28
    akhcrnet: {samples: 118394}
    compact: {epochs: 11, samples: 118394}
    pretrained: {epochs: 11, samples: 118394}
    enlarged: {epochs: 11, samples: 118394}
    doubled: {epochs: 11, samples: 118394}
  zero_shot:
    backbones: [vgg16, googlenet, resnet152]
    optimizers: [adam, sgd]
    size: [244, 150]
    columns: 1
    schedule: {epochs: 100, samples: 47000, batch_size: 64, learning_rate: 0.00001, weight_decay: 0, decay: [1], average_weights: false}
    aren: resnet101
    learning_rates: {googlenet: 0.001, resnet101: 0.001, resnet152: 0.001}
    reader: {architecture: report-teacher, height: 64, schedule: *reader}
  distillation:
    folds: [1, 2, 3, 4]
    variety: 1
    teacher: {architecture: report-teacher, height: 64, schedule: &gw {<<: *reader, epochs: 200, samples: 3600}}
    student: {schedule: *gw}
  backbones:
    detectors: [s, m]
    detector_schedule: *yolo
    recognizers: *backbones
    recognizer_schedule: *recognizer
