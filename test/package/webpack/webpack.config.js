module.exports = {
  mode: 'production',
  target: 'node',
  entry: {
    server: './src/server.ts',
    'visits.job': { import: './src/visits.job.ts', library: { type: 'commonjs2' } }, // keeps its exports
  },
  externals: { tidemark: 'commonjs tidemark' },
  output: { path: `${__dirname}/out` },
  module: { rules: [{ test: /\.ts$/, loader: 'ts-loader' }] },
  resolve: { extensions: ['.ts', '.js'] },
};
