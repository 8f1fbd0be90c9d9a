# The least training after which every step of the workflow still has something to work with.
synthesis: {words: 100, common_words: 1500}
detector:
  pretraining: {epochs: 1, samples: 32}
  fine_tuning: {epochs: 1, samples: 16}
recognizer:
  pretraining: {epochs: 1, samples: 256}
  fine_tuning: {epochs: 1, samples: 128}
sequence:
  architecture: tiny
  schedule: {epochs: 4, samples: 1200, batch_size: 16, learning_rate: 0.015}
self_training:
  schedule: {epochs: 1, samples: 64, batch_size: 16}
student:
  schedule: {epochs: 1, samples: 64}
word_detector: {epochs: 1, samples: 8}
sheet_finder: {epochs: 1, samples: 8}
adaptation:
  schedule: {epochs: 1, samples: 64, batch_size: 16}
gate: {most_milliseconds: 10000}
