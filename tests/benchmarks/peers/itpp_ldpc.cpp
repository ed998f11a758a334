// Plain Monte Carlo with IT++: itpp_ldpc ALIST SIGMA FRAMES prints the seconds and the frame errors.
#include <chrono>
#include <cstdlib>
#include <iostream>
#include <itpp/itcomm.h>

int main(int, char **arguments) {
    itpp::LDPC_Parity checks(arguments[1], "alist");
    itpp::LDPC_Code code(&checks, nullptr, false);
    code.set_llrcalc(itpp::LLR_calc_unit(12, 0, 7)); // with no table, its rule is min-sum
    code.set_exit_conditions(50, true, false);
    double sigma = std::atof(arguments[2]);
    int errors = 0;
    itpp::QLLRvec decoded;
    auto started = std::chrono::steady_clock::now();
    for (int frame = std::atoi(arguments[3]); frame > 0; frame--) {
        itpp::vec received = 1 + sigma * itpp::randn(code.get_nvar());
        code.bp_decode(code.get_llrcalc().to_qllr(2 / (sigma * sigma) * received), decoded);
        errors += itpp::min(decoded) <= 0;
    }
    std::chrono::duration<double> taken = std::chrono::steady_clock::now() - started;
    std::cout << taken.count() << " " << errors << "\n";
}
