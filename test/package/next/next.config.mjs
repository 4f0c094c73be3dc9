export default {
  output: 'standalone',
  serverExternalPackages: ['tidemark'],
  outputFileTracingIncludes: { '/*': ['./jobs/*'] },
};
